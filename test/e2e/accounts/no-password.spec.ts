import { describe, expect, it } from 'vitest';
import { WaysIn } from '../../../src/accounts/core/logins/ways-in.js';
import { MINUTE, travel } from '../../support/lifecycle.js';
import { ANN, hashOf } from '../../support/users.js';
import { totp } from './authenticator.js';
import { addPasskey, codeOf, otherThan, outcome, startPasswordless, usePasskey } from './passwordless.js';
import { TWO_FACTOR } from './people.js';
import { newPassword, STRONG, who } from './support.js';

type App = Awaited<ReturnType<typeof startPasswordless>>;

const KINDS: Record<string, (app: App) => Promise<unknown>> = {
  'a NULL hash': (app) => app.users.update(1, { password: null }),
  'a noted hash': (app) => app.nest.get(WaysIn).noteNoPassword({ id: 1 }),
};

async function logInByMail(app: App) {
  const { client, link } = await app.askForMail();
  await client.post(link);
  return client;
}

describe.each(Object.entries(KINDS))('a user without a password, by %s', (_, dropPassword) => {
  it('confirms by a mailed code, and then does all that others do', async () => {
    const deleted: unknown[] = [];
    const app = await startPasswordless({ deletion: { delete: ({ id }) => void deleted.push(id) } });
    await dropPassword(app);
    const [ann, other] = [await logInByMail(app), await logInByMail(app)];
    expect((await ann.get('/sensitive')).status).toBe(200);
    travel(16 * MINUTE);
    for (const [method, path] of [
      ['DELETE', '/user/devices'],
      ['PUT', '/user/password'],
      ['POST', TWO_FACTOR],
      ['DELETE', '/user'],
    ])
      expect((await ann.post(path!, { _method: method, ...newPassword() })).status, path).toBe(423);

    expect((await ann.post('/user/confirm-code/send')).status).toBe(202);
    const code = codeOf(await app.nextMail());
    expect((await other.post('/user/confirm-code', { code })).status).toBe(422);
    const copy = ann.copy();
    expect((await ann.post('/user/confirm-code', { code })).status).toBe(201);
    expect(await who(copy)).toBe(401);
    expect((await ann.post('/user/confirm-code', { code })).status).toBe(422);

    const { secretKey } = (await ann.post(TWO_FACTOR)).body;
    expect(
      (await ann.post('/user/confirmed-two-factor-authentication', { code: totp(secretKey) })).status,
    ).toBe(200);
    expect((await ann.send('DELETE', '/user/devices')).status).toBe(204);
    expect([await who(ann), await who(other)]).toEqual([1, 401]);
    await ann.send('DELETE', '/user');
    expect(deleted).toEqual([1]);
  });

  it('sets a first password on our pages, which ask for no current one until then', async () => {
    const app = await startPasswordless();
    await dropPassword(app);
    const tab = await (await app.open('/login/link')).submit('Send the link', ANN);
    await tab.submit('Log in', { code: codeOf(await app.nextMail()) });
    travel(16 * MINUTE);
    for (const path of ['/user/devices', '/user/password'])
      expect((await tab.open(path)).reply.text).not.toContain('current-password');
    await tab.submit('Mail me a code');
    await tab.submit('Confirm', { code: codeOf(await app.nextMail()) });
    await tab.submit('Set password', newPassword());
    expect(tab.text).toContain('Your password has been set');
    const ann = await app.login({ ...ANN, password: STRONG });
    const again = await ann.send('PUT', '/user/password', { body: newPassword(`${STRONG}!`) });
    expect(again.body.errors).toHaveProperty('current_password');
  });

  it('cannot remove their last way in, even in a race, until other code gives them a password', async () => {
    const app = await startPasswordless({ magicLink: false });
    const [key, ann] = [await app.keyOf(), app.api()];
    await dropPassword(app);
    await usePasskey(ann, key);
    for (let more = 0; more < 2; more++) await addPasskey(ann);
    const ids = async () =>
      (await ann.get('/user/passkeys')).body.map(({ id }: { id: string }) => id) as string[];
    const replies = await Promise.all((await ids()).map((id) => ann.send('DELETE', `/user/passkeys/${id}`)));
    expect(replies.map(outcome).sort(([a], [b]) => a - b)).toEqual([
      [200, undefined],
      [200, undefined],
      [422, 'last_way_in'],
    ]);
    const [last, ...rest] = await ids();
    expect(rest).toEqual([]);

    await app.users.update(1, { password: hashOf(ANN.password) });
    expect((await (await app.confirmed()).send('DELETE', `/user/passkeys/${last}`)).status).toBe(200);
  });
});

describe('a mailed confirmation code', () => {
  it('does not stand in for a password unless mails also log in', async () => {
    const app = await startPasswordless({ magicLink: false });
    const ann = await app.login();
    for (const path of ['/user/confirm-code/send', '/user/confirm-code'])
      expect(outcome(await ann.post(path, { code: '123456' }))).toEqual([403, 'code_not_offered']);
  });

  it('has a limit on guesses that outlasts new codes, and ends with the address', async () => {
    const app = await startPasswordless();
    const ann = await app.login();
    const newCode = async () => (await ann.post('/user/confirm-code/send'), codeOf(await app.nextMail()));
    const status = async (code: string) => (await ann.post('/user/confirm-code', { code })).status;
    const wrong = otherThan(await newCode());
    for (let tries = 0; tries < 5; tries++) expect(await status(wrong)).toBe(422);
    travel(2 * MINUTE);
    expect(await status(await newCode())).toBe(429);
    travel(15 * MINUTE);
    const code = await newCode();
    await app.users.update(1, { email: 'new@example.test' });
    expect(await status(code)).toBe(422);
  });
});
