import { describe, expect, it } from 'vitest';
import { sessionGuard, tokenGuard } from '../../src/index.js';
import { run, startApp } from '../support/app.js';
import { logs } from '../support/lifecycle.js';
import { ANN, hashOf } from '../support/users.js';

/** An app on a provider of its own, any of whose methods can fail as a query does: with its values in the error. */
async function startWithOwnProvider(methods = {}, rounds = 4) {
  const user = { id: 1, password: hashOf(ANN.password), remember_token: '' };
  const provider = {
    retrieveById: () => user,
    retrieveByCredentials: () => user,
    validateCredentials: () => true,
    updatePassword() {},
    retrieveByToken: () => user,
    updateRememberToken: (_user, token) => void (user.remember_token = token),
    ...methods,
  };
  const app = await startApp({
    auth: {
      guards: { web: sessionGuard({ provider: 'users' }), api: tokenGuard({ provider: 'users' }) },
      providers: { users: { useFactory: () => provider } },
      hashing: { rounds },
    },
  });
  const handed = [];
  const fail = (method) =>
    (provider[method] = (...args) => {
      const values = args.flatMap((one) => one?.api_token ?? (typeof one === 'string' ? one : []));
      handed.push(...values);
      throw new Error(`Refused. params: ${values.join()}`, { cause: { values } });
    });
  function expectOnlyTheReason(method) {
    expect(logs.lines.join()).toContain(`"${method}" failed: Refused.`);
    expect(handed).not.toEqual([]);
    for (const secret of handed) expect(logs.lines.join()).not.toContain(secret);
  }
  return { ...app, user, provider, fail, expectOnlyTheReason };
}

const REMEMBER = { ...ANN, remember: true };

describe("an error of the app's own provider", () => {
  it('shows no hash when a password is changed', async () => {
    const app = await startWithOwnProvider();
    app.fail('updatePassword');
    const reply = await run(await app.login(), (auth) => auth.changePassword(app.user, 'new-secret'));
    expect(reply.status).toBe(500);
    app.expectOnlyTheReason('updatePassword');
  });

  it('shows no hash when one is upgraded', async () => {
    const app = await startWithOwnProvider({}, 5);
    app.fail('updatePassword');
    expect(await (await app.login()).who()).toBe(1);
    app.expectOnlyTheReason('updatePassword');
  });

  it.each(['updateRememberToken', 'ensureRememberToken'])('shows no remember token in %s', async (method) => {
    const app = await startWithOwnProvider();
    app.fail(method);
    expect((await app.browser().post('/login', REMEMBER)).status).toBe(500);
    app.expectOnlyTheReason(method);
  });

  it('shows no remember token when a browser returns', async () => {
    const app = await startWithOwnProvider();
    const browser = (await app.login(REMEMBER)).dropSession();
    app.fail('retrieveByToken');
    expect(await browser.who()).toBe(500);
    app.expectOnlyTheReason('retrieveByToken');
  });

  it('shows no API token', async () => {
    const app = await startWithOwnProvider();
    app.fail('retrieveByCredentials');
    expect(await app.browser({ authorization: 'Bearer ann-token' }).who('/api/me')).toBe(500);
    app.expectOnlyTheReason('retrieveByCredentials');
  });

  it('reaches the app as it is when it holds no secret', async () => {
    const error = new RangeError('The directory is read-only.');
    const app = await startWithOwnProvider({ updatePassword: () => Promise.reject(error) });
    await expect(app.auth.changePassword(app.user, 'new-secret')).rejects.toBe(error);
  });
});
