import { describe, expect, it, vi } from 'vitest';
import { TwoFactor } from '../../../src/accounts/index.js';
import { sessionGuard } from '../../../src/index.js';
import { SqlStore } from '../../../src/sql/store/sql.store.js';
import { PROVIDER_KINDS, PROVIDERS, USUAL_PROVIDER, run, type AppOptions } from '../../support/app.js';
import { sql } from '../../support/database.js';
import { SECRET } from '../../support/environment.js';
import { logs, MINUTE, travel } from '../../support/lifecycle.js';
import { ANN, BOB, hashOf, ROOT } from '../../support/users.js';
import { totp } from './authenticator.js';
import { newPassword, own, startAccounts, STRONG, submit, who, type AccountsApp } from './support.js';

const KEY = 'JBSWY3DPEHPK3PXPJBSWY3DPEHPK3PXP';
const SETUP = '/user/two-factor-authentication';
const CONFIRM = '/user/confirmed-two-factor-authentication';
const CODES = '/user/two-factor-recovery-codes';
const CHALLENGE = '/two-factor-challenge';

/** So that no test runs across the end of a step. */
const toNextStep = () => travel(30_000 - (Date.now() % 30_000));

/** Ann has two-factor on. */
async function startProtected(options: AppOptions = {}, accounts = {}) {
  const app = await startAccounts(accounts, options);
  const twoFactor = app.nest.get(TwoFactor);
  const recoveryCodes = await twoFactor.import({ id: 1 }, KEY);
  toNextStep();
  return { ...app, twoFactor, recoveryCodes };
}

async function challenged(app: AccountsApp, body: object = ANN) {
  const client = app.api();
  expect(await client.post('/login', body)).toMatchObject({ status: 200, body: { two_factor: true } });
  return client;
}

const answer = async (app: AccountsApp, body: object, user: object = ANN) =>
  (await (await challenged(app, user)).post(CHALLENGE, body)).status;

async function confirmed(app: AccountsApp) {
  const client = await app.login();
  await client.post('/user/confirm-password', ANN);
  toNextStep();
  return client;
}

describe.each(PROVIDER_KINDS)('two-factor on the %s provider', (provider) => {
  it("is turned on and off through Fortify's routes, and the owner is told", async () => {
    const app = await startAccounts({ appName: 'Acme: Shop' }, { provider });
    const client = await confirmed(app);
    expect((await client.post(SETUP)).status).toBe(200);
    const { secretKey } = (await client.get('/user/two-factor-secret-key')).body;
    const { svg, url } = (await client.get('/user/two-factor-qr-code')).body;
    expect(svg).toMatch(/^<svg /);
    expect(decodeURIComponent(url)).toMatch(
      new RegExp(`^otpauth://totp/Acme  Shop:${ANN.email}\\?.*secret=${secretKey}`),
    );
    const recoveryCodes = (await client.get(CODES)).body;
    expect(new Set(recoveryCodes).size).toBe(8);

    expect((await client.post(CONFIRM, { code: totp(secretKey, 5) })).body.errors).toHaveProperty('code');
    await app.login();
    expect(await client.post(CONFIRM, { code: totp(secretKey) })).toMatchObject({
      status: 200,
      body: { recoveryCodes },
    });
    expect((await app.nextMail()).subject).toContain('turned on');
    expect((await client.get(SETUP)).body).toEqual({ enabled: true, recoveryCodesLeft: 8 });
    expect((await client.get('/user/two-factor-secret-key')).status).toBe(404);

    const phone = await challenged(app, { ...ANN, remember: true });
    expect((await phone.post(CHALLENGE, { code: totp(secretKey, 1) })).status).toBe(204);
    expect(await who(phone.dropSession())).toBe(1);

    expect((await client.send('DELETE', SETUP)).status).toBe(200);
    expect((await app.nextMail()).subject).toContain('turned off');
    await app.login();
  });

  it('gives no login, remember cookie or token before the code, by any way in', async () => {
    const app = await startProtected({ provider });
    const client = await challenged(app, { ...ANN, remember: true });
    const ways: ((auth: typeof app.auth) => Promise<unknown>)[] = [
      (auth) => auth.attempt(ANN, true),
      (auth) => auth.guard('shop').attempt(ANN, true),
      (auth) => auth.login({ id: 1 }, true),
      (auth) => auth.loginUsingId(1, true),
      (auth) => auth.once(ANN),
      async (auth) => (await auth.validate(ANN)) && auth.guard('api').issue({ id: 1 }, { name: 'CLI' }),
    ];
    for (const way of ways)
      expect(await run(own(client), way), String(way)).toMatchObject({
        status: 401,
        body: { code: 'two_factor_required' },
      });
    const basic = (user: typeof ANN) =>
      app.api({ authorization: `Basic ${btoa(`${user.email}:${user.password}`)}` }).who('/basic/me');
    expect([await basic(ANN), await basic(BOB)]).toEqual([401, 2]);

    await client.post('/forgot-password', ANN);
    expect(
      (await client.post('/reset-password', { token: await app.nextToken(), ...newPassword() })).status,
    ).toBe(200);
    expect([...client.cookies.keys()]).toEqual(['two_factor_challenge']);
    expect([await app.auth.logins({ id: 1 }), await app.auth.guard('api').tokens({ id: 1 })]).toEqual([
      [],
      [],
    ]);
    expect(await answer(app, { code: totp(KEY) }, { ...ANN, password: STRONG })).toBe(204);
  });
});

describe('a challenge', () => {
  it("finishes a login that the app's own controller began, on that guard", async () => {
    const app = await startProtected();
    const browser = app.pages();
    expect(await submit(browser, '/own/login', { ...ANN, guard: 'shop' })).toMatchObject({
      status: 302,
      headers: { location: CHALLENGE },
    });
    expect((await submit(browser, CHALLENGE, { code: totp(KEY) })).headers.location).toBe('/shop');
    expect([await browser.who('/shop/me'), await who(browser)]).toEqual([1, 401]);
    expect((await submit(browser, '/own/login', { ...ROOT, guard: 'admin' })).headers.location).toBe('/');
  });

  it('is also owed through a second provider on the same table, whatever the scope of the first', async () => {
    const guards = { web: sessionGuard({ provider: 'users' }), rows: sessionGuard({ provider: 'rows' }) };
    const providers = {
      users: PROVIDERS[USUAL_PROVIDER]({ scope: { active: 1 } }),
      rows: PROVIDERS.database(),
    };
    const app = await startProtected({ auth: { guards, providers } });
    for (const active of [1, 0]) {
      await sql(app.dataSource, 'UPDATE users SET active = ?', active);
      const client = app.api();
      expect((await client.post('/own/login', { ...ANN, guard: 'rows' })).body.code).toBe(
        'two_factor_required',
      );
      await client.post(CHALLENGE, { code: totp(KEY, active) });
      expect(await client.who('/rows/me')).toBe(1);
    }
  });

  it('belongs to one browser, lasts ten minutes, works once and ends with the password', async () => {
    const app = await startProtected();
    const codeOf = async (client: ReturnType<typeof app.api>, steps = 0) =>
      (await client.post(CHALLENGE, { code: totp(KEY, steps) })).body?.code;
    const [used, late] = [await challenged(app), await challenged(app)];
    const copy = used.copy();
    expect(await codeOf(app.api())).toBe('challenge_expired');
    expect(await codeOf(used)).toBeUndefined();
    expect(await codeOf(copy, 1)).toBe('challenge_expired');
    travel(10 * MINUTE);
    expect(await codeOf(late)).toBe('challenge_expired');
    const stale = await challenged(app);
    await sql(app.dataSource, 'UPDATE users SET password = ? WHERE id = 1', hashOf('other'));
    expect(await codeOf(stale)).toBe('challenge_expired');
    expect((await submit(app.pages(), CHALLENGE, { code: totp(KEY) })).headers.location).toBe('/login');
  });

  it('is passed by a token endpoint that checks the code, or by an explicit exemption', async () => {
    const app = await startProtected();
    const trade = (code: string) =>
      run(own(app.api()), async (auth) => {
        await auth.validate(ANN);
        await app.twoFactor.verify({ id: 1 }, { code });
        return auth.guard('api').issue({ id: 1 }, { name: 'CLI' });
      });
    expect([(await trade(totp(KEY, 5))).status, (await trade(totp(KEY))).status]).toEqual([401, 200]);
    const impersonate = (exempted: number) =>
      run(own(app.api()), (auth) => (app.twoFactor.exempt({ id: exempted }), auth.loginUsingId(1)));
    expect([(await impersonate(2)).status, (await impersonate(1)).status]).toEqual([401, 200]);
  });

  it('lets nobody in while the factor cannot be read', async () => {
    const app = await startProtected();
    const get = Reflect.get(SqlStore.prototype, 'get');
    vi.spyOn(SqlStore.prototype, 'get').mockImplementation(function (this: SqlStore, kind, id) {
      return kind === 'totp' ? Promise.reject(new Error('down')) : get.call(this, kind, id);
    });
    expect(await app.api().post('/login', ANN)).toMatchObject({ status: 500, setCookies: [] });
  });
});

describe('a code', () => {
  it('works once: in a row, in parallel and after enrolment, whoever else has the same', async () => {
    const app = await startAccounts();
    const client = await confirmed(app);
    const { secretKey } = (await client.post(SETUP)).body;
    await app.nest.get(TwoFactor).import({ id: 2 }, secretKey);
    const [first, second] = [{ code: totp(secretKey) }, { code: totp(secretKey, 1) }];
    await client.post(CONFIRM, first);
    expect([await answer(app, first), await answer(app, first, BOB), await answer(app, first, BOB)]).toEqual([
      422, 204, 422,
    ]);
    const clients = [await challenged(app), await challenged(app), await challenged(app)];
    const replies = await Promise.all(clients.map((one) => one.post(CHALLENGE, second)));
    expect(replies.map(({ status }) => status).sort((a, b) => a - b)).toEqual([204, 422, 422]);
  });

  it('may be one step early or late, and typed with spaces and full-width digits', async () => {
    const app = await startProtected();
    const wide = (code: string) =>
      code.replace(/\d/g, (digit) => String.fromCharCode(0xff10 + Number(digit))).replace(/^.../, ' $&　');
    const statuses = [];
    for (const steps of [-2, 2, 1, -1, 0]) statuses.push(await answer(app, { code: wide(totp(KEY, steps)) }));
    expect(statuses).toEqual([422, 422, 204, 204, 204]);
  });

  it('is throttled by account, in parallel and across challenges, while a recovery code still works', async () => {
    const app = await startProtected({}, { throttle: { codesPerDay: { limit: 7 } } });
    const client = await challenged(app);
    const guesses = await Promise.all(
      Array.from({ length: 12 }, () => client.post(CHALLENGE, { code: totp(KEY, 9) })),
    );
    expect(guesses.filter(({ status }) => status === 422)).toHaveLength(5);
    expect(app.types().filter((type) => type === 'twoFactorFailed')).toHaveLength(5);
    expect(await answer(app, { code: totp(KEY) })).toBe(429);
    travel(2 * MINUTE);
    const statuses = [];
    for (const steps of [0, 9, 9, 1]) statuses.push(await answer(app, { code: totp(KEY, steps) }));
    expect(statuses).toEqual([204, 422, 422, 429]);
    expect(await answer(app, { recovery_code: app.recoveryCodes[0] })).toBe(204);
  });

  it('survives a rotation of the secret, and a lost secret leaves the recovery codes', async () => {
    const [next, last] = ['the-next-secret-of-at-least-32-bytes', 'the-last-secret-of-at-least-32-bytes'];
    const { dataSource, recoveryCodes, twoFactor } = await startProtected();
    await twoFactor.import({ id: 2 }, KEY);
    const restart = (secret: string[]) => startAccounts({}, { dataSource, auth: { secret } });
    const rotating = await restart([next, SECRET]);
    expect(await answer(rotating, { code: totp(KEY) })).toBe(204);
    await rotating.nest.get(TwoFactor).reencrypt({ id: 2 });
    const rotated = await restart([next]);
    for (const user of [ANN, BOB]) expect(await answer(rotated, { code: totp(KEY, 1) }, user)).toBe(204);
    const lost = await restart([last]);
    expect(await answer(lost, { code: totp(KEY) })).toBe(503);
    expect(logs.lines.join()).toContain('no longer has');
    expect(await answer(lost, { recovery_code: recoveryCodes[0] })).toBe(204);
  });
});

describe('recovery codes', () => {
  it('work once each, however typed, and the owner is told', async () => {
    const app = await startProtected();
    const [first, second] = app.recoveryCodes as [string, string];
    const clients = [await challenged(app), await challenged(app)];
    const replies = await Promise.all(clients.map((one) => one.post(CHALLENGE, { recovery_code: first })));
    expect(replies.map(({ status }) => status).sort((a, b) => a - b)).toEqual([204, 422]);
    expect(replies.find(({ status }) => status === 422)!.body.errors).toHaveProperty('recovery_code');
    expect((await app.nextMail()).subject).toBe('A recovery code was used');
    expect(await answer(app, { code: '', recovery_code: second.toUpperCase().replaceAll('-', ' ') })).toBe(
      204,
    );
  });

  it('are not lost, nor is the challenge, when an outage stops the login', async () => {
    const app = await startProtected();
    const client = await challenged(app);
    const send = async () => (await client.post(CHALLENGE, { recovery_code: app.recoveryCodes[0] })).status;
    vi.spyOn(app.store, 'put').mockRejectedValueOnce(new Error('down'));
    expect([await send(), await send(), await who(client)]).toEqual([500, 204, 1]);
  });

  it('are stored as digests beside an encrypted secret, shown for ten minutes, and replaced as a set', async () => {
    const app = await startAccounts();
    const client = await confirmed(app);
    const writes = [app.store, SqlStore.prototype].flatMap((store) =>
      (['put', 'replace', 'create'] as const).map((method) => vi.spyOn(store, method)),
    );
    const { secretKey } = (await client.post(SETUP)).body;
    const old = (await client.post(CONFIRM, { code: totp(secretKey) })).body.recoveryCodes;
    const { recoveryCodes } = (await client.post(CODES)).body;
    expect((await client.get(CODES)).body).toEqual(recoveryCodes);
    const kept = JSON.stringify([writes.map(({ mock }) => mock.calls), [...client.cookies], app.events]);
    expect(kept).toContain('"totp"');
    for (const secret of [secretKey, ...old, ...recoveryCodes]) expect(kept).not.toContain(secret);
    travel(10 * MINUTE);
    expect((await client.get(CODES)).body).toEqual([]);
    expect([
      await answer(app, { recovery_code: old[0] }),
      await answer(app, { recovery_code: recoveryCodes[0] }),
    ]).toEqual([422, 204]);
  });
});

describe('changing the second factor', () => {
  it('needs a confirmed password on every route', async () => {
    const app = await startProtected();
    const client = await challenged(app);
    await client.post(CHALLENGE, { code: totp(KEY) });
    const routes = [
      ['POST', SETUP],
      ['DELETE', SETUP],
      ['POST', CONFIRM],
      ['POST', CODES],
      ['GET', CODES],
      ['GET', '/user/two-factor-qr-code'],
      ['GET', '/user/two-factor-secret-key'],
    ] as const;
    for (const [method, path] of routes)
      expect(
        [(await app.api().send(method, path)).status, (await client.send(method, path)).status],
        path,
      ).toEqual([401, 423]);
    expect((await client.get(SETUP, { accept: 'text/html' })).headers.location).toBe(
      '/user/confirm-password',
    );
  });

  it('leaves the old secret in force until a new one is confirmed', async () => {
    const app = await startAccounts();
    const client = await confirmed(app);
    await app.nest.get(TwoFactor).import({ id: 1 }, KEY);
    expect((await client.post(SETUP)).body).toEqual({});
    const { secretKey } = (await client.post(SETUP, { force: true })).body;
    expect(await answer(app, { code: totp(KEY) })).toBe(204);
    await client.post(CONFIRM, { code: totp(secretKey) });
    expect([
      await answer(app, { code: totp(KEY, 1) }),
      await answer(app, { code: totp(secretKey, 1) }),
    ]).toEqual([422, 204]);
  });

  it('forgets an unfinished set-up when the password changes', async () => {
    const client = await confirmed(await startAccounts());
    const { secretKey } = (await client.post(SETUP)).body;
    await client.send('PUT', '/user/password', {
      body: { current_password: ANN.password, ...newPassword() },
    });
    expect((await client.post(CONFIRM, { code: totp(secretKey) })).status).toBe(422);
  });
});
