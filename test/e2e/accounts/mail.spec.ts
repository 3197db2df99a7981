import type { Server } from 'node:http';
import { describe, expect, it, vi } from 'vitest';
import { AccountUsers } from '../../../src/accounts/core/users/account-users.js';
import { EmailVerification, PasswordReset, type MailOptions } from '../../../src/accounts/index.js';
import type { AppOptions } from '../../support/app.js';
import { sql } from '../../support/database.js';
import { logs, MINUTE, pause, travel } from '../../support/lifecycle.js';
import { ANN, BOB } from '../../support/users.js';
import { PATIENT, refusal, startSmtp, waitingMails } from './mail-server.js';
import { newPassword, startAccounts } from './support.js';

type Smtp = Awaited<ReturnType<typeof startSmtp>>;

const startOn = (smtp: Smtp, options: AppOptions = {}, mail: Partial<MailOptions> = {}) =>
  startAccounts({ mail: { ...smtp.mail, ...mail }, securityAlerts: true, magicLink: true }, options);

async function start(options?: AppOptions, mail?: Partial<MailOptions>) {
  const smtp = await startSmtp();
  return { smtp, app: await startOn(smtp, options, mail) };
}

/** Stops the app, and lets another instance send what is due after `wait`. */
async function restart(app: Awaited<ReturnType<typeof startOn>>, smtp: Smtp, wait = MINUTE) {
  await app.close();
  travel(wait);
  const next = await startOn(smtp, { dataSource: app.dataSource });
  await vi.waitUntil(async () => (await waitingMails(next.store)).length === 0, PATIENT);
  return next;
}

const tokenOf = (message: string) => /reset-password\/(\w{64})/.exec(message)![1]!;
const ann = { id: 1, email: ANN.email };

describe('mail', () => {
  it('reaches an SMTP server as text and HTML, with a link that works', async () => {
    const { app, smtp } = await start();
    await app.api().post('/forgot-password', ANN);
    const { to, message } = await vi.waitUntil(() => smtp.received[0], PATIENT);
    expect(to).toEqual([ANN.email]);
    expect(message).toMatch(/Subject: Reset your password.*text\/plain.*for 60 minutes.*text\/html/s);
    expect(
      (await app.api().post('/reset-password', { token: tokenOf(message), ...newPassword() })).status,
    ).toBe(200);
  });

  it('that is refused is logged and emitted without its link, and changes no answer', async () => {
    const { app, smtp } = await start();
    let token = '';
    smtp.answers.DATA = (message) => new Error(`Spam: /reset-password/${(token = tokenOf(message))}`);
    expect((await app.api().post('/forgot-password', ANN)).status).toBe(200);
    const event = await vi.waitUntil(() => app.events.find(({ type }) => type === 'mailFailed'), PATIENT);
    expect(event).toMatchObject({ mail: 'resetPassword', guard: 'web', user: { id: 1 } });
    expect(logs.lines.join()).toMatch(/"resetPassword" mail was not sent.*Spam/);
    expect(JSON.stringify([logs.lines, event])).not.toContain(token);
  });

  it('is not sent to a stored value that names more than one mailbox', async () => {
    const app = await startAccounts();
    const client = await app.login();
    await sql(
      app.dataSource,
      'UPDATE users SET email = ? WHERE id = 1',
      'ann@example.test, eve@example.test',
    );
    await client.post('/email/verification-notification');
    await app.close();
    expect([app.mails, app.types().at(-1)]).toEqual([[], 'mailFailed']);
  });

  it("is in the visitor's language", async () => {
    const app = await startAccounts();
    await app.api({ 'accept-language': 'ja' }).post('/forgot-password', ANN);
    expect(await app.nextMail()).toMatchObject({
      subject: 'パスワードの再設定',
      html: expect.stringContaining('lang="ja"'),
    });
  });
});

describe('a refusal', () => {
  it('of the recipient ends the mail, which still counts: sixty wrong passwords make one try of the daily alert', async () => {
    const { app, smtp } = await start({ auth: { throttle: false } });
    smtp.answers['RCPT TO'] = (to) => refusal(550, `5.1.1 <${to}>: no such user`);
    for (let count = 0; count < 60; count++) {
      await app.api().post('/login', { ...ANN, password: 'a guess' });
      await smtp.settled();
    }
    await restart(app, smtp);
    // The restart moves our clock, which a store's server notices.
    const failures = logs.lines.filter((line) => !line.startsWith("This instance's clock"));
    expect([smtp.timesAt('RCPT TO'), failures]).toEqual([1, [expect.stringContaining('not tried again')]]);
  });

  it.each([
    ['our login', 'AUTH', 535, '5.7.8 Bad credentials'],
    ['our sender', 'MAIL FROM', 550, '5.7.1 No'],
    ['our sender, put off until the recipient', 'RCPT TO', 553, '5.7.1 Sender address rejected'],
    ['relaying', 'RCPT TO', 554, '5.7.1 Relay access denied'],
    ['the recipient for now', 'RCPT TO', 450, '4.2.0 Greylisted'],
  ] as const)('of %s is an outage, after which the mail goes', async (_, step, code, words) => {
    const { app, smtp } = await start();
    smtp.answers[step] = () => refusal(code, words);
    await app.api().post('/forgot-password', ANN);
    await smtp.settled();
    expect([smtp.received, logs.lines[0]]).toEqual([[], expect.stringContaining(words)]);
    delete smtp.answers[step];
    await restart(app, smtp);
    expect(smtp.subjects()).toEqual(['Reset your password']);
  });
});

describe('a server that hangs', () => {
  it('holds no retry beyond mail.timeout, also when more than ten hang', async () => {
    const { app, smtp } = await start({}, { timeout: '1s' });
    // Each mail's first try and its first retry.
    const tries = new Map<string, number>();
    smtp.answers['RCPT TO'] = (to) =>
      tries.set(to, (tries.get(to) ?? 0) + 1).get(to)! <= 2 ? pause().wait() : undefined;
    for (let id = 10; id < 22; id++) {
      await sql(app.dataSource, 'INSERT INTO users (id, email) VALUES (?, ?)', id, `u${id}@example.test`);
      void app.nest.get(PasswordReset).send({ id, email: `u${id}@example.test` });
    }
    await vi.waitUntil(() => (travel(50), smtp.received.length >= 12), { timeout: 25_000, interval: 25 });
    expect(new Set(smtp.received.flatMap(({ to }) => to)).size).toBe(12);
    expect(logs.lines.join()).toContain('has not answered in 1 seconds');
  });
});

describe('at shutdown', () => {
  it('the mail of a request that is still being answered is sent', async () => {
    const { app, smtp } = await start({ letsRequestsEnd: true });
    const [lookUp, users] = [pause(), app.nest.get(AccountUsers)];
    const findBy = users.findBy.bind(users);
    vi.spyOn(users, 'findBy').mockImplementation((...args) => lookUp.wait().then(() => findBy(...args)));
    const server: Server = app.nest.getHttpServer();

    const answer = app.api({ connection: 'close' }).post('/forgot-password', ANN);
    await lookUp.reached;
    const closed = app.close();
    await vi.waitUntil(() => !server.listening, PATIENT);
    lookUp.release();
    expect((await answer).status).toBe(200);
    await closed;
    expect(smtp.subjects()).toEqual(['Reset your password']);
  });

  it('a mail that the server has not taken yet is due at once for the next instance', async () => {
    const { app, smtp } = await start();
    const stuck = pause();
    smtp.answers['RCPT TO'] = stuck.wait;
    await app.api().post('/forgot-password', ANN);
    await stuck.reached;
    delete smtp.answers['RCPT TO'];
    const next = await restart(app, smtp, 0);
    const token = tokenOf(smtp.received[0]!.message);
    expect((await next.api().post('/reset-password', { token, ...newPassword() })).status).toBe(200);
  });
});

describe('after an outage', () => {
  const unavailable = () => refusal(421, '4.3.2 Try again later');

  it("the alert about an intruder's login is sent, although the owner has logged in since", async () => {
    const { app, smtp } = await start();
    const logIn = async (agent: string) => {
      await app.api({ 'user-agent': `Mozilla/5.0 (${agent}) Firefox/130.0` }).post('/login', ANN);
      await smtp.settled();
    };
    await logIn('Macintosh');
    smtp.answers['MAIL FROM'] = unavailable;
    await logIn('Windows NT 10.0');
    await logIn('X11; Linux');
    await app.close();
    delete smtp.answers['MAIL FROM'];
    await restart(app, smtp, 2 * MINUTE);
    const systems = smtp.received.map(({ message }) => /Windows|Linux/.exec(message)![0]);
    expect(systems.sort()).toEqual(['Linux', 'Windows']);
  });

  it("the owner's login mail is sent and works, although a stranger has asked for one since", async () => {
    const { app, smtp } = await start();
    smtp.answers['MAIL FROM'] = unavailable;
    const owner = app.api();
    for (const client of [owner, app.api()]) await client.post('/login/link', ANN).then(smtp.settled);
    await app.close();
    delete smtp.answers['MAIL FROM'];
    owner.url = (await restart(app, smtp, 2 * MINUTE)).url;
    const statuses = [];
    for (const { message } of smtp.received.slice())
      statuses.push((await owner.copy().post(/\/login\/link\/\w{64}/.exec(message)![0])).status);
    expect(statuses.sort((a, b) => a - b)).toEqual([200, 422]);
  });
});

describe('a service method that mails', () => {
  it('says whether the mail has gone or will go', async () => {
    const { app, smtp } = await start();
    const reset = app.nest.get(PasswordReset);
    expect([await reset.send(ann), smtp.received.length]).toEqual([true, 1]);
    expect([await reset.send(ann), smtp.received.length]).toEqual([false, 1]);

    smtp.answers['RCPT TO'] = (to) => refusal(to === BOB.email ? 550 : 450, 'No');
    const verification = app.nest.get(EmailVerification);
    expect([await verification.send(ann), await verification.send({ id: 2, email: BOB.email })]).toEqual([
      true,
      false,
    ]);
  });
});
