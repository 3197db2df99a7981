import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { createTransport } from 'nodemailer';
import { SMTPServer } from 'smtp-server';
import { describe, expect, it, vi } from 'vitest';
import { sql } from '../../support/database.js';
import { cleanUp, logs } from '../../support/lifecycle.js';
import { ANN } from '../../support/users.js';
import { newPassword, startAccounts } from './support.js';

/** An app that mails through nodemailer to a local SMTP server. `refusal` makes the server say no. */
async function startWithSmtp(refusal?: (message: string) => Error) {
  const received: { to: string[]; message: string }[] = [];
  const server = new SMTPServer({
    disabledCommands: ['AUTH', 'STARTTLS'],
    disableReverseLookup: true,
    onData(stream, { envelope }, done) {
      void text(stream).then((raw) => {
        const message = raw.replaceAll('=\r\n', '');
        received.push({ to: envelope.rcptTo.map(({ address }) => address), message });
        done(refusal?.(message));
      });
    },
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  cleanUp(() => new Promise<void>((resolve) => server.close(() => resolve())));
  const transport = createTransport({
    host: '127.0.0.1',
    port: (server.server.address() as AddressInfo).port,
  });
  return { ...(await startAccounts({ mail: { transport, from: 'App <app@app.example>' } })), received };
}

const tokenOf = (message: string) => /reset-password\/(\w{64})/.exec(message)![1]!;
const PATIENT = { timeout: 20_000 };

describe('mail', () => {
  it('reaches an SMTP server as text and HTML, with a link that works', async () => {
    const app = await startWithSmtp();
    await app.api().post('/forgot-password', ANN);
    const { to, message } = await vi.waitUntil(() => app.received[0], PATIENT);
    expect(to).toEqual([ANN.email]);
    expect(message).toMatch(/Subject: Reset your password.*text\/plain.*for 60 minutes.*text\/html/s);
    expect(
      (await app.api().post('/reset-password', { token: tokenOf(message), ...newPassword() })).status,
    ).toBe(200);
  });

  it('that is refused is logged and emitted without its link, and changes no answer', async () => {
    const app = await startWithSmtp((message) => new Error(`Spam: /reset-password/${tokenOf(message)}`));
    expect((await app.api().post('/forgot-password', ANN)).status).toBe(200);
    const event = await vi.waitUntil(() => app.events.find(({ type }) => type === 'mailFailed'), PATIENT);
    expect(event).toMatchObject({ mail: 'resetPassword', guard: 'web', user: { id: 1 } });
    expect(logs.lines.join()).toMatch(/"resetPassword" mail was not sent.*Spam/);
    expect(JSON.stringify([logs.lines, event])).not.toContain(tokenOf(app.received[0]!.message));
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
