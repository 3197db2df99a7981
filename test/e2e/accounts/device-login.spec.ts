import { ForbiddenException, HttpException } from '@nestjs/common';
import * as oidc from 'openid-client';
import { describe, expect, it, vi } from 'vitest';
import { AccountsModule, type AccountsOptions } from '../../../src/accounts/index.js';
import { AuditLog, Keyring, LoginGates } from '../../../src/index.js';
import type { AppOptions } from '../../support/app.js';
import type { Browser, Reply } from '../../support/browser.js';
import { PREFIXED } from '../../support/environment.js';
import { DAY, MINUTE, SECOND, travel } from '../../support/lifecycle.js';
import { bearer, startJwtApp } from '../../support/pairs.js';
import { ANN, BOB, hashOf } from '../../support/users.js';
import { totp } from './authenticator.js';
import { askForCodes, GRANT, heard } from './device-login.js';
import { startEverything } from './everything.js';
import { keepingState } from './identities.js';
import { outcome, TOTP_SECRET } from './passwordless.js';
import { impersonate, startFullSite } from './starts.js';
import { APP_URL, CAT, newPassword } from './support.js';

const text = expect.any(String);
const FIREFOX = 'Mozilla/5.0 (X11; Linux x86_64; rv:130.0) Gecko/20100101 Firefox/130.0';
const from = (ip: string) => ({ 'x-forwarded-for': ip });

async function start(accounts: AccountsOptions = {}, options: AppOptions = {}) {
  const app = await startEverything({ breeze: false, ...accounts }, { trustProxy: true, ...options });
  const ask = (fields?: Record<string, string>, headers = {}) => askForCodes(app.browser(headers), fields);
  const holding = ({ body }: Reply) => app.api(bearer(body.access_token));
  return {
    ...app,
    ask,
    holding,
    gates: app.nest.get(LoginGates),
    async approved(user?: Browser) {
      const [device, ann] = [await ask(), user ?? (await app.confirmed())];
      expect((await device.approveAs(ann)).status).toBe(204);
      return { ...device, ann };
    },
    async confirmedPair() {
      const phone = holding(await app.api().post('/token', ANN));
      await phone.post('/user/confirm-password', ANN);
      return phone;
    },
  };
}
type App = Awaited<ReturnType<typeof start>>;

it('gives the pair to no other client than the one that asked', async () => {
  const app = await start();
  const { device_code } = await app.approved();
  const pollAs = async (client_id: string) =>
    heard(await app.api().post('/token', { grant_type: GRANT, device_code, client_id }));
  expect([await pollAs('other'), await pollAs('tv')]).toEqual(['invalid_grant', 'a pair']);
});

it('logs openid-client in', async () => {
  const app = await start();
  const { url } = app.browser();
  const server = {
    issuer: url,
    device_authorization_endpoint: `${url}/device/code`,
    token_endpoint: `${url}/token`,
  };
  const config = new oidc.Configuration(server, 'cli', undefined, oidc.None());
  oidc.allowInsecureRequests(config);
  const codes = await oidc.initiateDeviceAuthorization(config, { scope: 'anything' });
  const ann = await app.confirmed();
  // Only once it has been told to wait.
  const polls = vi.spyOn(app.store, 'replace');
  const polling = oidc.pollDeviceAuthorizationGrant(config, codes);
  await vi.waitUntil(() => polls.mock.calls.some(([{ kind }]) => kind === 'device_request'), {
    timeout: 25_000,
  });
  await ann.post('/device', { user_code: codes.user_code });
  const me = await oidc.fetchProtectedResource(
    config,
    (await polling).access_token,
    new URL(`${url}/jwt/me`),
    'GET',
  );
  expect(await me.json()).toMatchObject({ id: 1 });
}, 60_000);

describe('a device', () => {
  it("gets the RFC's fields as JSON, however it asks", async () => {
    const { browser } = await start();
    const bodies = [
      undefined,
      new URLSearchParams(),
      {},
      { client_id: 7 },
      { client_id: ['a'] },
      { client_id: '\0\ud800' },
    ];
    for (const body of bodies)
      for (const headers of [{}, { accept: 'text/html', origin: 'https://tv.example' }] as Record<
        string,
        string
      >[]) {
        const reply = await browser(headers).post('/device/code', body);
        expect([reply.status, reply.headers['cache-control'], reply.setCookies]).toEqual([
          200,
          'no-store',
          [],
        ]);
        expect(reply.body).toEqual({
          device_code: text,
          user_code: expect.stringMatching(/^[B-DF-HJ-NP-TV-XZ]{4}-[B-DF-HJ-NP-TV-XZ]{4}$/),
          verification_uri: expect.stringMatching(/^https:\/\/app\.example(\/\w+)*\/device$/),
          verification_uri_complete: `${reply.body.verification_uri}?user_code=${reply.body.user_code}`,
          expires_in: 600,
          interval: 5,
        });
      }
  });

  it('waits, is slowed down, gets one pair, and is then in the device list', async () => {
    const app = await start();
    const [device, ann] = [await app.ask({}, { 'user-agent': 'tv/1' }), await app.confirmed()];
    vi.useFakeTimers({ toFake: ['Date'] });
    const { status, body, headers } = await device.poll();
    expect([status, body, headers['cache-control']]).toEqual([
      400,
      { error: 'authorization_pending', error_description: text },
      'no-store',
    ]);
    expect(await device.hears()).toBe('slow_down');
    travel(5 * SECOND);
    expect(await device.hears()).toBe('authorization_pending');

    await device.approveAs(ann);
    app.events.length = 0;
    const pair = await device.poll();
    expect(pair.body).toEqual({
      access_token: text,
      refresh_token: text,
      token_type: 'Bearer',
      expires_in: 900,
    });
    expect(app.events.filter(({ type }) => type === 'login')).toMatchObject([
      { guard: 'jwt', user: { id: 1 } },
    ]);
    expect([await app.holding(pair).who('/jwt/me'), await device.hears()]).toEqual([1, 'invalid_grant']);
    expect((await ann.get('/user/devices')).body).toContainEqual(
      expect.objectContaining({ userAgent: 'tv/1' }),
    );
    // From here on it is a login of its own.
    await ann.post('/logout');
    expect(await app.holding(await app.api().post('/token/refresh', pair.body)).who('/jwt/me')).toBe(1);
  });

  it('hears of a refusal, which is final', async () => {
    const app = await start();
    const [device, ann] = [await app.ask(), await app.confirmed()];
    expect((await ann.send('DELETE', device.page)).status).toBe(204);
    expect([outcome(await device.approveAs(ann)), await device.hears()]).toEqual([
      [422, 'invalid_code'],
      'access_denied',
    ]);
  });

  it('hears that its code has expired, however late it asks, and also if that was approved', async () => {
    const app = await start({ deviceLogin: { lifetime: '2m' } });
    const [waiting, approved] = [await app.ask(), await app.approved()];
    travel(2 * MINUTE);
    expect(outcome(await waiting.approveAs(approved.ann))).toEqual([422, 'invalid_code']);
    expect([waiting.reply.body.expires_in, await approved.hears()]).toEqual([120, 'expired_token']);
    travel(DAY);
    expect(await waiting.hears()).toBe('expired_token');
  });

  it('gets nothing for a missing or altered code, or the user code, and that costs the store nothing', async () => {
    const app = await start();
    const { device_code: code, user_code } = await app.approved();
    await app.settled();
    const reads = vi.spyOn(app.store, 'get');
    const answers = [];
    for (const device_code of [undefined, '', [code], user_code, `${code}a`, code.replace('.1', '.2')])
      answers.push(heard(await app.api().post('/token', { grant_type: GRANT, device_code })));
    expect(answers).toEqual([...Array(3).fill('invalid_request'), ...Array(3).fill('invalid_grant')]);
    expect(reads.mock.calls.filter(([kind]) => kind.startsWith('device'))).toEqual([]);
  });

  it('gets one pair from polls that race', async () => {
    const app = await start();
    const device = await app.approved();
    const answers = await Promise.all(Array.from({ length: 8 }, device.hears));
    expect(answers.filter((one) => one !== 'slow_down' && one !== 'invalid_grant')).toEqual(['a pair']);
    expect((await device.ann.get('/user/devices')).body).toHaveLength(2);
  });

  it('gets no second pair from a poll that was so slow that another took over', async () => {
    const app = await start();
    const device = await app.approved();
    let second: string | number | undefined;
    const remove = app.gates.add(async () => {
      remove();
      travel(MINUTE);
      second = await device.hears();
    });
    expect([await device.hears(), second]).toEqual(['slow_down', 'a pair']);
    expect((await device.ann.get('/user/devices')).body).toHaveLength(2);
  });

  it('belongs to the one of two users who was told so', async () => {
    const app = await start();
    const [device, users] = [await app.ask(), [await app.confirmed(), await app.confirmed(BOB)]];
    // Both have found the code before either stores an answer.
    let waiting = 0;
    const remove = app.gates.add(async () => {
      waiting++;
      await vi.waitUntil(() => waiting > 1, { timeout: 20_000 });
    });
    const statuses = (await Promise.all(users.map(device.approveAs))).map(({ status }) => status);
    remove();
    expect(statuses.toSorted((a, b) => a - b)).toEqual([204, 422]);
    expect(await app.holding(await device.poll()).who('/jwt/me')).toBe(statuses.indexOf(204) + 1);
  });

  it('gets no more codes than its address may have', async () => {
    const { browser } = await start({ throttle: { deviceCodes: { limit: 2 } } });
    const answers = [];
    for (const ip of ['10.0.0.1', '10.0.0.1', '10.0.0.1', '10.0.0.2'])
      answers.push(outcome(await browser(from(ip)).post('/device/code')));
    expect(answers.map((one) => one.join())).toEqual(['200,', '200,', '429,too_many_attempts', '200,']);
  });
});

describe('an approval', () => {
  it('takes the code as people type it, from a cookie client and from a pair', async () => {
    const app = await start();
    const wide = (code: string) =>
      code.replace(/./g, (one) => String.fromCharCode(one.charCodeAt(0) + 0xfee0));
    const spellings = [
      (code: string) => code.toLowerCase(),
      (code: string) => code.replace('-', ''),
      (code: string) => ` ${code.replace('-', ' ')} `,
      (code: string) => wide(code.toLowerCase()),
      (code: string) => wide(code).replace('－', 'ー'),
    ];
    for (const user of [await app.confirmed(), await app.confirmedPair()])
      for (const spell of spellings) {
        const device = await app.ask();
        await user.post('/device', { user_code: spell(device.user_code) });
        expect(await device.hears()).toBe('a pair');
      }
  });

  it('needs a confirmed user, as a refusal does, and a request from this site', async () => {
    const app = await start();
    const device = await app.ask();
    const forged = await app.confirmed();
    Object.assign(forged.headers, { 'sec-fetch-site': 'cross-site', origin: 'https://other.example' });
    for (const [client, status] of [
      [app.api(), 401],
      [await app.login(), 423],
      [forged, 403],
    ] as const)
      expect([(await device.approveAs(client)).status, (await device.refuseAs(client)).status]).toEqual([
        status,
        status,
      ]);
    expect(await device.hears()).toBe('authorization_pending');
  });

  it('is not for an impersonator', async () => {
    const site = await startFullSite();
    const device = await askForCodes(site.api());
    const tab = await (await (await impersonate(site)).open(device.page)).submit('Approve');
    expect([tab.reply.status, await device.hears()]).toEqual([403, 'authorization_pending']);
  });

  it('is not for a user who owes a step', async () => {
    let isRequired = false;
    const app = await start({ twoFactor: { required: () => isRequired } });
    const [device, ann] = [await app.ask(), await app.confirmed()];
    isRequired = true;
    expect(outcome(await device.approveAs(ann))).toEqual([403, 'two_factor_setup_required']);
  });

  it("by an unproved account ends, as its device's pair does, when the mailbox's owner comes", async () => {
    const app = await start();
    await app.api().post('/register', CAT);
    await app.nextMail();
    const stranger = await app.confirmed(CAT);
    const [first, second] = [await app.approved(stranger), await app.approved(stranger)];
    const tv = app.holding(await first.poll());
    expect(await tv.who('/jwt/me')).toBe(3);
    const owner = app.api();
    await owner.post('/login/link', CAT);
    await app.settled();
    const code = app.mails.map(({ text }) => /^\d{6}$/m.exec(text)?.[0]).findLast(Boolean);
    expect((await owner.post('/login/code', { code })).status).toBe(200);
    expect([await tv.who('/jwt/me'), await second.hears()]).toEqual([401, 'access_denied']);
  });

  const ENDS: Record<string, (app: App, ann: Browser) => Promise<unknown>> = {
    'a logout': (_, ann) => ann.post('/logout'),
    'a logout everywhere': (app) => app.auth.guard('web').logoutEverywhere({ id: 1 }),
    'a new password on that very login': (_, ann) =>
      ann.send('PUT', '/user/password', { body: { current_password: ANN.password, ...newPassword() } }),
    'a new hash in the table': (app) => app.users.update(1, { password: hashOf('another-secret') }),
    'the row of its user': (app) => app.users.delete(1),
  };
  describe.each(['confirmed', 'confirmedPair'] as const)('by a %s client', (kind) => {
    it.each(Object.entries(ENDS))('dies with %s', async (_, end) => {
      const app = await start();
      // Another login of hers does not keep it alive.
      await app.login();
      const device = await app.approved(await app[kind]());
      await end(app, device.ann);
      app.events.length = 0;
      expect([await device.hears(), app.types()]).toEqual(['access_denied', []]);
    });
  });

  it('dies with a logout that comes in the middle of the poll, and leaves no login', async () => {
    const app = await start();
    const device = await app.approved();
    app.gates.add(async () => {
      await device.ann.post('/logout');
    });
    expect([await device.hears(), await app.auth.guard('jwt').logins({ id: 1 })]).toEqual([
      'access_denied',
      [],
    ]);
  });

  it("is refused by a gate of the pair's guard, and the code stays open", async () => {
    const app = await start();
    const [device, ann] = [await app.ask(), await app.confirmed()];
    const remove = app.gates.add(({ guard }) => {
      if (guard === 'jwt') throw new ForbiddenException('No apps.');
    });
    expect([(await device.approveAs(ann)).body.message, await device.hears()]).toEqual([
      'No apps.',
      'authorization_pending',
    ]);
    remove();
    expect([(await device.approveAs(ann)).status, await device.hears()]).toEqual([204, 'a pair']);
  });

  it.each([
    [403, ['access_denied', 'access_denied']],
    [429, [429, 'a pair']],
    [503, [503, 'a pair']],
  ])('meets a gate that answers %i by the time of the poll', async (status, expected) => {
    const app = await start();
    const device = await app.approved();
    const remove = app.gates.add(() => {
      remove();
      throw new HttpException('No.', status);
    });
    expect([await device.hears(), await device.hears()]).toEqual(expected);
  });

  it('from a later release is a 503, and no refusal', async () => {
    const app = await start();
    const keys = app.nest.get(Keyring);
    const encrypt = keys.encrypt.bind(keys);
    vi.spyOn(keys, 'encrypt').mockImplementation((purpose, plain) =>
      encrypt(purpose, purpose === 'voucher' ? plain.replace('"v":1', '"v":2') : plain),
    );
    expect(await (await app.approved()).hears()).toBe(503);
  });

  it('is an event and an audit entry, as a refusal is, and neither they nor the store hold a code', async () => {
    const app = await start();
    const [first, second] = [await app.approved(), await app.ask()];
    await second.refuseAs(first.ann);
    const entries = await app.nest.get(AuditLog).list({ user: { id: 1 }, guard: 'web' });
    for (const list of [app.types(), entries.map(({ type }) => type)])
      expect(list).toEqual(expect.arrayContaining(['deviceApproved', 'deviceRefused']));
    const page = await app.open('/user/activity', Object.assign(app.pages(), { cookies: first.ann.cookies }));
    expect(page.text).toMatch(/login refused.*login approved/);

    const ids = (await app.records()).filter((id) => id.startsWith('device_'));
    const stored = await Promise.all(ids.map((id) => app.store.get(...(id.split(':') as [string, string]))));
    expect(stored.filter(Boolean)).toHaveLength(3);
    const all = JSON.stringify([stored, entries, app.events]);
    for (const { device_code, user_code } of [first, second])
      for (const secret of [device_code.split('.')[2]!, user_code, user_code.replace('-', '')])
        expect(all).not.toContain(secret);
  });

  it('is removed by forgetUser', async () => {
    const app = await start();
    const device = await app.approved();
    const approvals = async () => (await app.records()).filter((id) => id.startsWith('device_approval'));
    expect(await approvals()).toHaveLength(1);
    await app.auth.guard('web').forgetUser({ id: 1 });
    expect([await approvals(), await device.hears()]).toEqual([[], 'access_denied']);
  });
});

describe('wrong codes', () => {
  const WAYS = {
    GET: (user: Browser, user_code: string) => user.get(`/device?user_code=${user_code}`),
    POST: (user: Browser, user_code: string) => user.post('/device', { user_code }),
    DELETE: (user: Browser, user_code: string) => user.post('/device', { user_code, _method: 'DELETE' }),
  };
  const throttle = { userCodes: { limit: 3 }, userCodesByAddress: { limit: 4 } };
  const at = (user: Browser, ip: string) => (Object.assign(user.headers, from(ip)), user);

  it.each(['application/json', 'text/html'])(
    'count once each, on every route together, and right ones do not (%s)',
    async (accept) => {
      const app = await start({ throttle });
      const [device, ann] = [await app.ask(), await app.confirmed()];
      ann.headers.accept = accept;
      for (const [index, send] of Object.values(WAYS).entries()) {
        expect((await WAYS.GET(ann, device.user_code)).status).toBe(200);
        expect((await send(at(ann, `10.0.0.${index}`), 'BBBB-BBBB')).status).toBe(422);
      }
      for (const send of Object.values(WAYS)) expect((await send(ann, device.user_code)).status).toBe(429);
      expect((await device.approveAs(await app.confirmed(BOB))).status).toBe(204);
    },
  );

  it('count by address too', async () => {
    const app = await start({ throttle });
    const [device, ann, bob] = [await app.ask(), await app.confirmed(), await app.confirmed(BOB)];
    for (const user of [ann, bob, ann, bob]) await WAYS.POST(at(user, '10.0.0.1'), 'wrong');
    expect(outcome(await device.approveAs(bob))).toEqual([429, 'too_many_attempts']);
    expect((await device.approveAs(at(bob, '10.0.0.2'))).status).toBe(204);
  });
});

describe("a device's pair", () => {
  async function expectUnconfirmed(app: App, tv: Browser) {
    expect((await tv.get('/user/confirmed-password-status')).body).toEqual({ confirmed: false });
    const tries = [await tv.post('/user/api-tokens', { name: 'x' }), await (await app.ask()).approveAs(tv)];
    expect(tries.map(({ status }) => status)).toEqual([423, 423]);
  }

  it('makes an API token, and approves another device, only once it is confirmed', async () => {
    const app = await start();
    const first = await (await app.approved()).poll();
    await expectUnconfirmed(app, app.holding(first));
    const tv = app.holding(await app.api().post('/token/refresh', first.body));
    await expectUnconfirmed(app, tv);
    await tv.post('/user/confirm-password', ANN);
    expect((await tv.post('/user/api-tokens', { name: 'x' })).status).toBe(201);
    expect(await (await app.approved(tv)).hears()).toBe('a pair');
  });

  it('is not confirmed for a user without a password either', async () => {
    const app = await start();
    await app.users.update(1, { password: '!' });
    const { client, code } = await app.askForMail(keepingState(app.tokenClient()));
    await client.post('/login/code', { code });
    await expectUnconfirmed(app, app.holding(await (await app.approved(client)).poll()));
  });
});

describe('the page', () => {
  it('keeps the code through the login, two-factor and the confirmation, and approves only at a click', async () => {
    const app = await start();
    await app.giveSecondFactor();
    const device = await app.ask();
    const tab = await (await app.open(device.page)).submit('Log in', ANN);
    await tab.submit(tab.forms[0]!, { code: totp(TOTP_SECRET) });
    await tab.submit('Approve');
    await tab.submit('Confirm', ANN);
    expect([tab.path, await device.hears()]).toEqual([device.page, 'authorization_pending']);
    expect(tab.text).toContain('The device is still waiting');
    await tab.submit('Approve');
    expect([tab.text, await device.hears()]).toEqual([expect.stringContaining('Approved.'), 'a pair']);
    // Only the device was spared the second factor.
    expect(outcome(await app.api().post('/token', ANN))).toEqual([401, 'two_factor_required']);
  });

  it('takes a typed code, says what is asking, from where and when, and warns', async () => {
    const app = await start();
    const device = await app.ask(
      { client_id: 'Living room' },
      { 'user-agent': FIREFOX, ...from('203.0.113.9') },
    );
    travel(3 * MINUTE);
    const tab = await (await app.logIn()).open('/device');
    expect(tab.text).toContain('Never enter a code that somebody else has sent you');
    await tab.submit('Continue', { user_code: 'oops' });
    expect([tab.text, tab.form('Continue').fields]).toEqual([
      expect.stringContaining('wrong, used or expired'),
      { user_code: 'oops' },
    ]);
    await tab.submit('Continue', { user_code: device.user_code.toLowerCase() });
    for (const words of [
      device.user_code,
      'Living room Its own words',
      'Firefox on Linux',
      '203.0.113.9 Not the address',
      '3 minutes ago',
      ANN.email,
      'If somebody sent you this code',
    ])
      expect(tab.text).toContain(words);
    const japanese = await tab.browser.get(device.page, { 'accept-language': 'ja' });
    expect(japanese.text).toMatch(/端末を許可しますか[^]*3 分前[^]*拒否してください/);
  });

  it("keeps the device's own words short, on one line, and text", async () => {
    const app = await start();
    const client_id = `<b>\u202e\nVerified e${'\u0301'.repeat(50)}${'x'.repeat(5000)}`;
    const device = await app.ask({ client_id }, { 'user-agent': '<i>tv', ...from('trust-me') });
    const { reply, text } = await (await app.logIn()).open(device.page);
    expect(reply.text).toContain(`<bdi>&lt;b&gt; Verified e\u0301\u0301${'x'.repeat(44)}…</bdi>`);
    expect([reply.text.includes('<i>'), text]).toEqual([
      false,
      expect.stringContaining('IP address Unknown'),
    ]);
  });
});

describe('the set-up', () => {
  const withOnlyPairs = (options: AccountsOptions) =>
    startJwtApp({}, { module: { imports: [AccountsModule.forRoot(options)] } });
  const NEEDED = { deviceLogin: true, tokens: { guard: 'jwt' }, appUrl: APP_URL };

  it("may have only a jwtGuard, no pages and other paths: the front end's page then asks by JSON", async () => {
    const paths = { deviceLogin: '/activate', deviceCode: '/oauth/device', token: '/oauth/token' };
    const { browser } = await withOnlyPairs({ ...NEEDED, pages: false, paths });
    const { body } = await browser().post('/oauth/device', { client_id: 'tv' });
    expect(body.verification_uri).toBe(`${APP_URL}/activate`);
    const phone = browser(bearer((await browser().post('/oauth/token', ANN)).body.access_token));
    expect((await phone.get(`/activate?user_code=${body.user_code}`)).body).toEqual({
      userCode: body.user_code,
      clientId: 'tv',
      userAgent: null,
      ip: '127.0.0.1',
      elsewhere: false,
      askedAt: text,
    });
    expect(outcome(await phone.get('/activate'))).toEqual([422, 'validation_failed']);
    await phone.post('/user/confirm-password', ANN);
    await phone.post('/activate', body);
    expect(heard(await browser().post('/oauth/token', { grant_type: GRANT, ...body }))).toBe('a pair');
  });

  it.skipIf(PREFIXED)('may have a global prefix', async () => {
    const app = await start({}, { before: (nest) => nest.setGlobalPrefix('api') });
    expect((await app.api().post('/api/device/code')).body.verification_uri).toBe(`${APP_URL}/api/device`);
  });

  it.each(['tokens', 'appUrl'])('without %s stops start-up, and says so', async (option) => {
    await expect(withOnlyPairs({ ...NEEDED, [option]: undefined })).rejects.toThrow(
      new RegExp(`"deviceLogin".* needs "${option}"`),
    );
  });

  it.each([
    [true, [undefined, 'password', 'client_credentials', 'constructor']],
    [false, [GRANT]],
  ])('leaves other grants a login by password (on: %s)', async (deviceLogin, types) => {
    const { browser } = await withOnlyPairs({ ...NEEDED, deviceLogin });
    for (const grant_type of types) {
      const send = (body: object) => browser().post('/token', { grant_type, device_code: 'x', ...body });
      expect([
        outcome(await send({})),
        outcome(await send({ ...ANN, password: 'no' })),
        heard(await send(ANN)),
      ]).toEqual([[422, 'validation_failed'], [422, 'invalid_credentials'], 'a pair']);
    }
    expect((await browser().post('/device/code')).status).toBe(deviceLogin ? 200 : 404);
  });
});
