import { describe, expect, it } from 'vitest';
import { MagicLink } from '../../../src/accounts/index.js';
import { run } from '../../support/app.js';
import { DAY, MINUTE, travel } from '../../support/lifecycle.js';
import { ANN, BOB, hashOf } from '../../support/users.js';
import { totp } from './authenticator.js';
import { codeOf, otherThan, outcome, startPasswordless, TOTP_SECRET } from './passwordless.js';
import { CAT, linkOf, own, who } from './support.js';
import { Tab } from './visitor.js';

const start = () => startPasswordless({ passkeys: false });
const WRONG = [422, 'invalid_code'];
const DEAD = [422, 'invalid_link'];

describe('a mailed login', () => {
  it('takes a browser from the login page to the page that it asked for, past a scanner', async () => {
    const app = await start();
    const tab = await app.open('/user/devices');
    expect(tab.links).toContain('/login/link');
    await (await tab.open('/login/link')).submit('Send the link', { email: ' Ann@Example.test' });
    expect(tab.text).toContain('Check your inbox');
    const mail = await app.nextMail();
    expect([mail.to, mail.html.includes(codeOf(mail))]).toEqual([ANN.email, true]);
    const link = new URL(linkOf(mail)).pathname;

    const scanner = await app.open(link);
    expect(scanner.text).toContain('only in the browser that asked');
    expect((await scanner.submit('Log in')).reply.status).toBe(422);
    expect(await who(scanner.browser)).toBe(401);

    const opened = await new Tab(tab.browser).open(link);
    expect(await who(tab.browser)).toBe(401);
    expect((await opened.submit('Log in')).path).toBe('/user/devices');
    expect((await app.open(link)).reply.status).toBe(410);
  });

  it('works once, by link or by code, also in a race', async () => {
    const app = await start();
    const { client, code, link } = await app.askForMail(undefined, { remember: true });
    const copies = [client.copy(), client.copy(), client.copy()];
    const replies = await Promise.all(
      copies.map((one, index) => one.post(index ? '/login/code' : link, { code })),
    );
    expect(replies.map(({ status }) => status).sort((a, b) => a - b)).toEqual([200, 422, 422]);
    expect(await who(copies[replies.findIndex(({ status }) => status === 200)]!.dropSession())).toBe(1);
  });

  it("works only for the client that asked, and a stranger's request takes nothing from it", async () => {
    const app = await start();
    const { client, code, link } = await app.askForMail();
    const [stranger, bob] = [await app.askForMail(), await app.askForMail(undefined, BOB)];
    for (const other of [stranger.client, bob.client, app.api()]) {
      expect(outcome(await other.post(link))).toEqual(DEAD);
      expect(outcome(await other.post('/login/code', { code }))).toEqual(WRONG);
    }
    const fullWidth = code.replace(/\d/g, (digit) => `${String.fromCharCode(0xff10 + Number(digit))} `);
    expect((await client.post('/login/code', { code: fullWidth })).body).toEqual({ two_factor: false });
    expect(await who(client)).toBe(1);
  });

  it('answers alike for an unknown address, up to and past the limit on guesses', async () => {
    const app = await start();
    const seen = async (email: string) => {
      const client = app.api();
      const replies = [await client.post('/login/link', { email })];
      for (let tries = 0; tries < 6; tries++)
        replies.push(await client.post('/login/code', { code: '1234567' }));
      return replies.map(({ status, text, setCookies }) => [
        status,
        text,
        setCookies.map(({ length }) => length),
      ]);
    };
    const unknown = await seen('zed@example.test');
    expect(await seen(ANN.email)).toEqual(unknown);
    expect(unknown.map(([status]) => status)).toEqual([200, 422, 422, 422, 422, 422, 429]);
    await app.nextMail();
    expect(app.mails.map(({ to }) => to)).toEqual([ANN.email]);
  });

  it('limits guesses by account, whatever new codes are sent, and leaves the owner the link', async () => {
    const app = await start();
    for (let round = 0; round < 3; round++) {
      const { client, code } = await app.askForMail();
      for (let tries = 0; tries < 5; tries++)
        expect(outcome(await client.post('/login/code', { code: otherThan(code) }))).toEqual(WRONG);
      const next = await app.askForMail(undefined, { email: ANN.email.toUpperCase() });
      expect((await next.client.post('/login/code', { code: next.code })).status).toBe(429);
      travel(61 * MINUTE);
    }
    const late = await app.askForMail();
    expect((await late.client.post('/login/code', { code: late.code })).status).toBe(429);
    expect((await late.client.post(late.link)).status).toBe(200);
    travel(DAY);
    const { client, code } = await app.askForMail();
    expect((await client.post('/login/code', { code })).status).toBe(200);
  });

  it('keeps the first mail through a quick repeat', async () => {
    const app = await start();
    const first = await app.askForMail();
    await first.client.post('/login/link', ANN);
    expect((await first.client.post('/login/code', { code: first.code })).status).toBe(200);
    expect(app.mails).toHaveLength(1);
  });

  it.each([0, 1])('that was asked for twice works by mail %i, and then by neither', async (which) => {
    const app = await start();
    const slow = await app.askForMail();
    travel(90_000);
    const mails = [slow, await app.askForMail(slow.client)];
    const copy = slow.client.copy();
    expect((await slow.client.post('/login/code', { code: mails[which]!.code })).status).toBe(200);
    for (const { code, link } of mails)
      expect([(await copy.post('/login/code', { code })).status, (await copy.post(link)).status]).toEqual([
        422, 422,
      ]);
  });

  it('ends with time, a new password, a new address or the user', async () => {
    const app = await start();
    const changes = [
      async () => travel(11 * MINUTE),
      () => app.users.update(1, { password: hashOf('another') }),
      () => app.users.update(1, { email: 'new@example.test' }),
      () => app.users.softDelete(1),
    ];
    for (const change of changes) {
      await app.users.update(1, { email: ANN.email });
      const { client, code, link } = await app.askForMail();
      await change();
      expect([outcome(await client.post(link)), outcome(await client.post('/login/code', { code }))]).toEqual(
        [DEAD, WRONG],
      );
    }
  });

  it('still owes a second factor, and is used up by then', async () => {
    const app = await start();
    await app.giveSecondFactor();
    const { client, link } = await app.askForMail();
    const before = client.copy();
    expect((await client.post(link)).body).toEqual({ two_factor: true });
    expect([await who(client), outcome(await before.post(link))]).toEqual([401, DEAD]);
    await client.post('/two-factor-challenge', { code: totp(TOTP_SECRET) });
    expect(await who(client)).toBe(1);
  });

  it('gives a token client its pair, with no cookie', async () => {
    const app = await start();
    const { client, reply, code } = await app.askForMail(app.tokenClient());
    expect(outcome(await client.post('/login/code', { code }))).toEqual(WRONG);
    const { body } = await client.post(
      '/login/code',
      { code },
      { 'x-auth-state': String(reply.headers['x-auth-state']) },
    );
    expect((await client.get('/jwt/me', { authorization: `Bearer ${body.access_token}` })).body.id).toBe(1);
    expect(client.cookies.size).toBe(0);
  });

  it("works from the app's own controller, with our routes off", async () => {
    const app = await startPasswordless({ routes: false });
    const [service, client] = [app.nest.get(MagicLink), app.api()];
    await run(own(client), () => service.request(ANN.email));
    const code = codeOf(await app.nextMail());
    const wrong = await run(own(client), () => service.loginWithCode(otherThan(code)));
    expect(wrong.body.errors).toEqual({ code: ['That code is wrong, or has been used.'] });
    const { result } = await run(own(client), () => service.loginWithCode(code));
    expect([result, await who(client)]).toEqual([{ redirect: '/', json: { two_factor: false } }, 1]);
  });

  it('proves the address, and puts out whoever signed up with it', async () => {
    const app = await start();
    await app.api().post('/register', CAT);
    await app.nextMail();
    const stranger = await app.login(CAT);
    const { client, link } = await app.askForMail(undefined, { email: CAT.email });
    await client.post(link);
    expect((await client.get('/verified')).status).toBe(200);
    expect([await who(stranger), (await app.api().post('/login', CAT)).status]).toEqual([401, 422]);
    expect((await client.get('/user/password', { accept: 'text/html' })).text).toContain('Set a password');
  });
});
