import { DocumentBuilder } from '@nestjs/swagger';
import { describe, expect, it } from 'vitest';
import { createAuthDocument } from '../../src/swagger/index.js';
import { startApp } from '../support/app.js';
import { PAGE } from '../support/browser.js';
import { connectSocket } from '../support/socket.js';
import { ANN, BOB, ROOT } from '../support/users.js';
import { cookieOf, tokenOf } from './support.js';
import { startTransports } from './transports.js';

/** `callers` are Ann by session, Bob by token, Root on a guard that the list lacks, and a guest. */
async function start(global = ['web', 'api']) {
  const app = await startTransports({ global });
  const callers: Record<string, string>[] = [
    cookieOf(await app.login()),
    { authorization: `Bearer ${await tokenOf(app, 2, ['orders'])}` },
    cookieOf(await app.login({ ...ROOT, guard: 'admin' })),
    {},
  ];
  const who = (path: string) => Promise.all(callers.map((headers) => app.browser(headers).who(path)));
  return { app, callers, who };
}

describe('global with a list of guards', () => {
  it('admits a user of any of them, and leaves a route its own route guard', async () => {
    const { app, who } = await start();
    expect(await who('/plain')).toEqual([1, 2, 401, 401]);
    expect(await who('/optional')).toEqual([1, 2, null, null]);
    expect(await who('/admin/me')).toEqual([401, 401, 1, 401]);
    expect((await app.browser().get('/open')).status).toBe(200);
    expect((await app.browser().get('/plain', PAGE)).headers.location).toBe('/login');
  });

  it('asks the same guards for @Abilities, and not the default guard', async () => {
    const { app, who } = await start(['api']);
    expect(await who('/able')).toEqual([401, 2, 401, 401]);
    expect(await app.browser({ authorization: `Bearer ${await tokenOf(app, 2, [])}` }).who('/able')).toBe(
      403,
    );
  });

  it('covers resolvers and gateways', async () => {
    const { app, callers } = await start();
    const replies = await Promise.all(
      callers.map((one) => app.browser(one).post('/graphql', { query: '{ me }' })),
    );
    const refused = ['unauthenticated', 'unauthenticated'];
    expect(replies.map(({ body }) => body.data?.me ?? body.errors[0].extensions.originalError.code)).toEqual([
      ANN.email,
      BOB.email,
      ...refused,
    ]);
    const answers = callers.map((extraHeaders) => connectSocket(app.url, { extraHeaders })());
    expect(await Promise.all(answers)).toEqual([1, 2, ...refused]);
  });

  it('gives Swagger a lock for each', async () => {
    const { paths } = createAuthDocument((await start()).app.nest, new DocumentBuilder().build());
    for (const path of ['/plain', '/able'])
      expect(paths[path]!.get!.security).toEqual([{ web: [] }, { api: [] }]);
  });

  it.each([
    [[], 'a list that names at least one guard'],
    [['web', 'apy'], '"global" names the unknown guard "apy"'],
    ['web', '"global" must be true or false'],
  ])('stops start-up for %j', async (global, message) => {
    await expect(startApp({ auth: { global: global as string[] } })).rejects.toThrow(message);
  });
});
