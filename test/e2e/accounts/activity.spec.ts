import { describe, expect, it } from 'vitest';
import { TwoFactor, type Mail } from '../../../src/accounts/index.js';
import { AuditLog, AuthEvents, jwtGuard, sessionGuard } from '../../../src/index.js';
import { PAGE } from '../../support/browser.js';
import { MINUTE, travel } from '../../support/lifecycle.js';
import { en, ja } from '../../support/texts.js';
import { ANN, BOB } from '../../support/users.js';
import { CAT, newPassword, startAccounts } from './support.js';

const FIREFOX = { 'user-agent': 'Mozilla/5.0 (X11; Linux x86_64) Firefox/140.0 <b>visit evil.example</b>' };
const WRONG = { ...ANN, password: 'wrong' };

describe('the "Recent activity" page', () => {
  const start = () => startAccounts({ activity: true }, { auth: { audit: true } });

  it("shows a user their own entries, each change once, in the reader's language", async () => {
    const app = await start();
    await app.login(BOB);
    await app.api(FIREFOX).post('/login', WRONG);
    const ann = await app.login();
    await ann.send('PUT', '/user/password', { body: { current_password: ANN.password, ...newPassword() } });
    const { body } = await ann.get('/user/activity');
    expect(body.map(({ type }: any) => type)).toEqual(['passwordChanged', 'login', 'failed']);
    const { text } = await ann.get('/user/activity', PAGE);
    for (const part of [en['activity.failed'], 'Firefox on Linux']) expect(text).toContain(part);
    expect(text).not.toContain('evil.example');
    expect((await ann.get('/user/activity', { ...PAGE, 'accept-language': 'ja' })).text).toContain(
      ja['activity.passwordChanged'],
    );
    expect([
      (await app.api().get('/user/activity')).status,
      (await ann.get('/user/activity?before=soon')).status,
    ]).toEqual([401, 400]);
  });

  it('leads to older entries, and has words for an event that it does not know', async () => {
    const app = await start();
    const ann = await app.login();
    for (let n = 0; n < 20; n++)
      await app.nest.get(AuthEvents).emit({ type: 'later' as never, guard: 'web', user: { id: 1 } });
    const first = (await ann.get('/user/activity', PAGE)).text;
    expect(first.split(en['activity.other']!)).toHaveLength(21);
    expect((await ann.get(/\/user\/activity\?before=\d+/.exec(first)![0])).body).toMatchObject([
      { type: 'login' },
    ]);
    expect(await app.nest.get(AuditLog).list({ user: 1 })).toHaveLength(21);
  });

  it('does not start without the log', async () => {
    await expect(startAccounts({ activity: true })).rejects.toThrow('Set "audit: true" on AuthModule');
  });
});

describe('security alerts', () => {
  const guards = {
    web: sessionGuard({ provider: 'users', loginUrl: '/login' }),
    app: jwtGuard({ provider: 'users' }),
  };
  async function start(securityAlerts: object | boolean = true) {
    const [mails, writing]: [Mail[], Promise<unknown>[]] = [[], []];
    const mail = {
      transport: { sendMail: (one: Mail) => mails.push(one) },
      from: 'app@app.example',
      waitUntil: (work: Promise<unknown>) => writing.push(work),
    };
    const app = await startAccounts({ securityAlerts, mail, tokens: { guard: 'app' } }, { auth: { guards } });
    /** The mails since the last call, once all are written. */
    return { ...app, newMails: () => Promise.all(writing).then(() => mails.splice(0)) };
  }
  const sent = async (app: { newMails(): Promise<Mail[]> }) =>
    (await app.newMails()).map(({ subject }) => subject);

  it('tell of a new browser or app once, and of five a day at most', async () => {
    const app = await start();
    const first = await app.login();
    expect(await sent(app)).toEqual([]);
    const second = app.api(FIREFOX);
    await second.post('/login', ANN);
    const { text, to } = (await app.newMails())[0]!;
    expect([to, text]).toEqual([ANN.email, expect.stringContaining('before: Firefox on Linux, 127.0.0.1.')]);
    for (const browser of [first, second]) {
      await browser.post('/logout');
      await browser.post('/login', ANN);
    }
    expect(await sent(app)).toEqual([]);
    for (const version of [1, 2]) await app.api({ 'user-agent': `Shop/${version}.0` }).post('/token', ANN);
    expect(await sent(app)).toEqual([en['mail.newDevice.subject']]);
    for (let n = 0; n < 6; n++) await app.login();
    expect(await sent(app)).toHaveLength(3);
  });

  it('tell of a stolen remember cookie and of a stolen refresh token', async () => {
    const app = await start({ newDevice: false });
    const owner = await app.login({ ...ANN, remember: true });
    const thief = owner.copy().dropSession();
    const jwt = app.auth.guard('app');
    const { refreshToken } = await jwt.grant({ id: 2 });
    await jwt.refresh((await jwt.refresh(refreshToken))!.refreshToken);
    await thief.get('/web/me');
    await thief.get('/web/me');
    travel(5 * MINUTE);
    await owner.dropSession().get('/web/me');
    await jwt.refresh(refreshToken);
    // Mails go out side by side, so in any order.
    expect((await app.newMails()).sort((a, b) => a.to.localeCompare(b.to))).toMatchObject(
      [ANN, BOB].map(({ email }) => ({ to: email, subject: en['mail.loginCopied.subject'] })),
    );
  });

  it('tell of repeated failures once a day, and never an address that nobody has proved', async () => {
    const app = await start();
    const guess = async (times: number, body = WRONG) => {
      for (let n = 0; n < times; n++) await app.api().post('/login', body);
      return sent(app);
    };
    expect(await guess(4)).toEqual([]);
    expect(await guess(8)).toEqual([en['mail.failedLogins.subject']]);
    travel(25 * 60 * MINUTE);
    expect(await guess(5)).toHaveLength(1);
    await app.api().post('/register', CAT);
    await sent(app);
    expect(await guess(7, { ...WRONG, email: CAT.email })).toEqual([]);
  });

  it('tell of wrong two-factor codes, which show that the password is known', async () => {
    const app = await start();
    await app.nest.get(TwoFactor).import({ id: 1 }, 'JBSWY3DPEHPK3PXP');
    for (let n = 0; n < 5; n++) {
      const client = app.api();
      await client.post('/login', ANN);
      await client.post('/two-factor-challenge', { code: 'wrong' });
    }
    expect(await sent(app)).toEqual([en['mail.failedCodes.subject']]);
  });
});
