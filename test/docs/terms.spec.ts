import { describe, expect, it } from 'vitest';
import { outcome } from '../e2e/accounts/passwordless.js';
import { startSite } from '../e2e/accounts/people.js';
import { own, who } from '../e2e/accounts/support.js';
import type { AppOptions } from '../support/app.js';
import { actAs, supportGuards } from '../support/impersonation.js';
import { ANN, BOB, seededDataSource, User } from '../support/users.js';
import { terms } from './samples/terms.js';

async function start(version: string, { auth, ...options }: AppOptions = {}) {
  const dataSource = options.dataSource ?? (await seededDataSource());
  const deletion = { delete: ({ id }: User) => dataSource.getRepository(User).delete(id) };
  return startSite({ features: [terms(version)], activity: true, deletion } as object, {
    dataSource,
    auth: { audit: true, ...auth },
  });
}

describe("the manual's terms", () => {
  it('are asked for once, and again at a new version, which an old page does not accept', async () => {
    const first = await start('2027-01');
    const tab = await first.logIn();
    expect((await tab.submit('Accept')).path).toBe('/');
    expect((await tab.open('/user/activity')).text).toContain('Accepted the terms of 2027-01');
    expect(await who(await first.login())).toBe(1);

    const client = await (await start('2027-06', { dataSource: first.dataSource })).login();
    expect(outcome(await client.get('/web/me'))).toEqual([403, 'terms_required']);
    expect((await client.post('/terms', { version: '2027-01' })).status).toBe(422);
    expect([
      (await client.post('/terms', (await client.get('/terms')).body)).status,
      await who(client),
    ]).toEqual([204, 1]);
  });

  it('let a user who declines delete their account, and do nothing else', async () => {
    const site = await start('2027-01');
    const client = await site.login();
    await client.post('/user/confirm-password', ANN);
    expect(outcome(await client.get('/user/devices'))).toEqual([403, 'terms_required']);
    expect((await client.send('DELETE', '/user')).status).toBe(204);
  });

  it('neither stop an impersonator, nor let one accept', async () => {
    const site = await start('2027-01', { auth: { guards: supportGuards() } });
    const client = await site.login(BOB);
    await client.post('/terms', { version: '2027-01' });
    await actAs(own(client), 1);
    expect(await who(client)).toBe(1);
    expect(outcome(await client.post('/terms', { version: '2027-01' }))).toEqual([403, 'impersonating']);
    expect(await who(await site.login())).toBe(403);
  });
});
