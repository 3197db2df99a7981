import { Module } from '@nestjs/common';
import { describe, expect, it, vi } from 'vitest';
import { AccountsModule, TwoFactor } from '../../src/accounts/index.js';
import { jwtGuard, sessionGuard } from '../../src/index.js';
import { totp } from '../e2e/accounts/authenticator.js';
import { otherThan, outcome, TOTP_SECRET } from '../e2e/accounts/passwordless.js';
import { startSite } from '../e2e/accounts/people.js';
import { who } from '../e2e/accounts/support.js';
import { sql } from '../support/database.js';
import { logs, MINUTE, travel } from '../support/lifecycle.js';
import { whileStoreIs } from '../support/saboteur.js';
import { seededDataSource } from '../support/users.js';
import { phoneLogin, SmsSender } from './samples/phone-login.js';

const [PHONE, NOBODY] = ['+447700900123', '+447700900999'];

async function start(options: object = {}) {
  const dataSource = await seededDataSource();
  await sql(dataSource, 'ALTER TABLE users ADD phone VARCHAR(20)');
  await sql(dataSource, 'UPDATE users SET phone = ? WHERE id = 1', PHONE);
  const sender = { send: vi.fn(async (_phone: string, _text: string) => {}) };
  @Module({ providers: [{ provide: SmsSender, useValue: sender }], exports: [SmsSender] })
  class SmsModule {}
  const accounts = {
    imports: [SmsModule],
    features: [phoneLogin],
    twoFactor: true,
    tokens: { guard: 'jwt' },
  };
  const guards = {
    web: sessionGuard({ provider: 'users', loginUrl: '/login' }),
    jwt: jwtGuard({ provider: 'users' }),
  };
  const site = await startSite(
    { emailVerification: false },
    {
      dataSource,
      provider: 'database',
      auth: { guards },
      module: { imports: [AccountsModule.forRoot({ ...accounts, ...options })] },
    },
  );
  let read = 0;
  async function nextCode() {
    await vi.waitUntil(() => sender.send.mock.calls.length > read, { timeout: 20_000, interval: 5 });
    return /\d{6}/.exec(sender.send.mock.calls[read++]![1])![0];
  }
  async function ask(client = site.api()) {
    const reply = await client.post('/login/phone', { phone: PHONE });
    const code = await nextCode();
    return {
      client,
      reply,
      code,
      enter: (typed = code) => client.post('/login/phone-code', { code: typed }),
    };
  }
  return { ...site, sender, nextCode, ask };
}

describe("the manual's login by phone", () => {
  it('leads from the login page to the page that the visitor wanted', async () => {
    const site = await start();
    const tab = await (await site.open('/user/devices')).follow('Log in by phone');
    await tab.submit('Text me a code', { phone: '7700 900123' });
    expect(tab.text).toContain('Begin with your country code');
    await tab.submit('Text me a code', { phone: '+44 7700-900123' });
    expect(tab.text).toContain(`If ${PHONE} has an account`);
    const code = await site.nextCode();
    expect(site.sender.send).toHaveBeenCalledWith(
      PHONE,
      `${code} is your code for Account. Give it to nobody.`,
    );
    await tab.submit('Log in', { code: otherThan(code) });
    expect(tab.text).toContain('That code is wrong');
    await tab.submit('Log in', { code });
    expect([tab.path, await who(tab.browser)]).toEqual(['/user/devices', 1]);
  });

  it('logs a script in once for each code, and only the one that asked', async () => {
    const site = await start();
    const { client, reply, code, enter } = await site.ask();
    const [copy, stranger] = [client.copy(), site.api()];
    await stranger.post('/login/phone', { phone: NOBODY });
    expect(outcome(await stranger.post('/login/phone-code', { code }))).toEqual([422, 'invalid_code']);
    expect([reply.status, (await enter()).body, await who(client)]).toEqual([202, { two_factor: false }, 1]);
    expect(outcome(await copy.post('/login/phone-code', { code }))).toEqual([422, 'invalid_code']);
    expect(site.types().filter((type) => type === 'login')).toHaveLength(1);
  });

  it('takes the first code after a second was asked for, and then neither', async () => {
    const site = await start();
    const first = await site.ask();
    const second = await site.ask(first.client);
    expect([(await first.enter()).status, (await second.enter()).status]).toEqual([200, 422]);
    expect(site.events.at(-1)).toMatchObject({ type: 'failed', credentials: { phone: PHONE } });
  });

  it('gives a token client a pair', async () => {
    const site = await start();
    const { client, reply, code } = await site.ask(site.api({ 'x-auth-client': 'token' }));
    const state = { 'x-auth-state': String(reply.headers['x-auth-state']) };
    const { body, setCookies } = await site.api(state).post('/login/phone-code', { code });
    expect((await client.get('/jwt/me', { authorization: `Bearer ${body.access_token}` })).body.id).toBe(1);
    expect(setCookies).toEqual([]);
  });

  it('still asks for the second factor', async () => {
    const site = await start();
    await site.nest.get(TwoFactor).import({ id: 1 }, TOTP_SECRET);
    const { client, enter } = await site.ask();
    expect([(await enter()).body, await who(client)]).toEqual([{ two_factor: true }, 401]);
    await client.post('/two-factor-challenge', { code: totp(TOTP_SECRET) });
    expect(await who(client)).toBe(1);
  });

  it('answers the same for a number without an account, and texts nothing', async () => {
    const site = await start();
    const unknown = await site.api().post('/login/phone', { phone: NOBODY });
    const { reply } = await site.ask();
    const shown = ({ status, text, setCookies }: typeof reply) => [
      status,
      text,
      setCookies.map(({ length }) => length),
    ];
    expect(shown(unknown)).toEqual(shown(reply));
    expect(site.sender.send).toHaveBeenCalledOnce();
  });

  it('takes five wrong codes for a number, however many codes were sent', async () => {
    const site = await start();
    const first = await site.ask();
    for (let n = 0; n < 5; n++) expect((await first.enter(otherThan(first.code))).status).toBe(422);
    expect(outcome(await (await site.ask()).enter())).toEqual([429, 'too_many_attempts']);
  });

  it('texts a number three times, and for one visitor ten numbers', async () => {
    const site = await start();
    const send = async (phone: string) => (await site.api().post('/login/phone', { phone })).status;
    const statuses = [];
    for (let n = 0; n < 4; n++) statuses.push(await send(PHONE));
    for (let n = 0; n < 7; n++) statuses.push(await send(`+44770090050${n}`));
    expect(statuses).toEqual([202, 202, 202, 429, 202, 202, 202, 202, 202, 202, 429]);
  });

  it.each(['five minutes', 'a new number', 'a new password'])('refuses a code after %s', async (what) => {
    const site = await start();
    const { enter } = await site.ask();
    if (what === 'five minutes') travel(5 * MINUTE + 1);
    else
      await sql(
        site.dataSource,
        `UPDATE users SET ${what.split(' ')[2] === 'number' ? 'phone' : 'password'} = 'other' WHERE id = 1`,
      );
    expect(outcome(await enter())).toEqual([422, 'invalid_code']);
  });

  it('keeps the code through an outage, and out of the log when the sender fails', async () => {
    const site = await start();
    site.sender.send.mockImplementation(async (_, text) =>
      Promise.reject(new Error(`could not send "${text}"`)),
    );
    const { client, code, enter } = await site.ask();
    await vi.waitUntil(() => logs.lines.some((line) => line.includes('Texting a login code failed')), 20_000);
    expect(logs.lines.join()).not.toContain(code);
    expect((await whileStoreIs(site, 'read-only', () => enter())).status).toBe(503);
    expect([(await enter()).status, await who(client)]).toEqual([200, 1]);
  });

  it("obeys the app's paths, limits, texts and actions, and its switch", async () => {
    const site = await start({
      paths: { phoneLogin: '/sms' },
      throttle: { textsToNumber: { limit: 1 } },
      texts: { en: { 'phoneLogin.title': 'By text' } },
      actions: {
        sendPhoneCode: async (_: unknown, next: () => Promise<object>) => ({
          ...(await next()),
          json: { mine: true },
        }),
      },
    });
    expect((await site.open('/sms')).text).toContain('By text');
    const send = () => site.api().post('/sms', { phone: PHONE });
    expect([(await send()).body, (await send()).status]).toEqual([{ mine: true }, 429]);
    const off = await start({ phoneLogin: false });
    expect((await off.api().post('/login/phone', { phone: PHONE })).status).toBe(404);
    expect((await off.open('/login')).text).not.toContain('phone');
  });
});
