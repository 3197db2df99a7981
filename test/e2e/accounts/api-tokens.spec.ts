import { describe, expect, it } from 'vitest';
import type { ApiTokensOptions } from '../../../src/accounts/index.js';
import { DAY, HOUR, travel } from '../../support/lifecycle.js';
import { ANN, BOB } from '../../support/users.js';
import { startAccounts, submit } from './support.js';

const PATH = '/user/api-tokens';

async function start(options: Partial<ApiTokensOptions> = {}) {
  const app = await startAccounts({ apiTokens: { guard: 'api', abilities: ['read', 'write'], ...options } });
  return { ...app, holder: (token: string) => app.api({ authorization: `Bearer ${token}` }) };
}

describe('API tokens', () => {
  it('are created, listed without their secret, and revoked by their owner only', async () => {
    const app = await start();
    const ann = await app.login();
    const { status, body } = await ann.post(PATH, { name: 'Backup', abilities: ['read'] });
    expect([status, await app.holder(body.plainText).who('/api/me')]).toEqual([201, 1]);
    const list = await ann.get(PATH);
    expect(list.body).toMatchObject([{ id: body.id, name: 'Backup', abilities: ['read'] }]);
    const mail = await app.nextMail();
    expect(list.text + mail.text + JSON.stringify(app.events)).not.toContain(body.plainText);

    const bob = await app.login(BOB);
    expect((await bob.get(PATH)).body).toEqual([]);
    expect((await bob.send('DELETE', `${PATH}/${body.id}`)).status).toBe(404);
    expect((await ann.send('DELETE', `${PATH}/${body.id}`)).status).toBe(204);
    expect(await app.holder(body.plainText).who('/api/me')).toBe(401);
    expect(app.types().filter((type) => type.startsWith('api'))).toEqual([
      'apiTokenCreated',
      'apiTokenRevoked',
    ]);
  });

  it('get only listed abilities, and none by default', async () => {
    const app = await start();
    const ann = await app.login();
    for (const abilities of [['*'], '*', ['read', 'admin'], [['read']], { 0: 'read' }, [null], 1])
      expect((await ann.post(PATH, { name: 'A', abilities })).body.errors).toHaveProperty('abilities');
    expect((await ann.post(PATH, { name: ' ' })).body.errors).toHaveProperty('name');
    await ann.post(PATH, { name: 'A' });
    expect((await ann.get(PATH)).body).toMatchObject([{ abilities: [] }]);
  });

  it('need a confirmation on a login that is not new, and expire as configured', async () => {
    const app = await start({ expiresIn: '1d' });
    const ann = await app.login();
    travel(HOUR);
    expect((await ann.post(PATH, { name: 'A' })).status).toBe(423);
    await ann.post('/user/confirm-password', ANN);
    const holder = app.holder((await ann.post(PATH, { name: 'A' })).body.plainText);
    expect(await holder.who('/api/me')).toBe(1);
    travel(DAY + 1000);
    expect(await holder.who('/api/me')).toBe(401);
  });

  it('cannot manage tokens themselves', async () => {
    const app = await start({ abilities: undefined });
    const holder = app.holder((await (await app.login()).post(PATH, { name: 'A' })).body.plainText);
    expect([(await holder.get(PATH)).status, (await holder.post(PATH, { name: 'B' })).status]).toEqual([
      401, 401,
    ]);
  });

  it('are shown to a browser once', async () => {
    const app = await start();
    const ann = app.pages();
    await submit(ann, '/login', ANN);
    const sent = await ann.post(PATH, new URLSearchParams('name=<b>&abilities=read&abilities=write'));
    expect(sent.setCookies.join()).not.toContain('ngh1_');
    const [token] = /ngh1_[\w-]+/.exec((await ann.get(PATH)).text)!;
    expect(await app.holder(token).who('/api/me')).toBe(1);
    const { text } = await ann.get(PATH);
    expect(text).not.toContain(token);
    expect(text).toContain('&lt;b&gt;');
    expect(text).toContain('read, write');
  });

  it.each(['web', 'legacy', 'nowhere', undefined])('do not start on the guard %s', async (guard) => {
    await expect(start({ guard })).rejects.toThrow('"apiTokens.guard" must name an accessTokenGuard()');
  });
});
