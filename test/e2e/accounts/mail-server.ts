import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { createTransport } from 'nodemailer';
import { SMTPServer } from 'smtp-server';
import type { MailOptions } from '../../../src/accounts/index.js';
import type { AuthStore } from '../../../src/index.js';
import { cleanUp } from '../../support/lifecycle.js';

export const PATIENT = { timeout: 20_000, interval: 5 };

export type SmtpStep = 'AUTH' | 'MAIL FROM' | 'RCPT TO' | 'DATA';

export const refusal = (responseCode: number, words: string) =>
  Object.assign(new Error(words), { responseCode });

/** An SMTP server on loopback. At each step it waits for `answers[step]`, and refuses with the error that it gives. */
export async function startSmtp() {
  const answers: Partial<Record<SmtpStep, (said: string) => Error | void | Promise<void>>> = {};
  const received: { to: string[]; message: string }[] = [];
  const steps: SmtpStep[] = [];
  const answer = async (step: SmtpStep, said = '') => (
    steps.push(step),
    (await answers[step]?.(said)) ?? null
  );
  const server = new SMTPServer({
    disabledCommands: ['STARTTLS'],
    allowInsecureAuth: true,
    disableReverseLookup: true,
    closeTimeout: 1,
    onAuth: ({ username }, _, done) => void answer('AUTH').then((error) => done(error, { user: username })),
    onMailFrom: ({ address }, _, done) => void answer('MAIL FROM', address).then(done),
    onRcptTo: ({ address }, _, done) => void answer('RCPT TO', address).then(done),
    onData(stream, { envelope }, done) {
      const to = envelope.rcptTo.map(({ address }) => address);
      void text(stream).then(async (raw) => {
        const message = raw.replaceAll('=\r\n', '');
        const error = await answer('DATA', message);
        if (!error) received.push({ to, message });
        done(error);
      });
    },
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  cleanUp(() => new Promise<void>((resolve) => server.close(() => resolve())));
  const { port } = server.server.address() as AddressInfo;
  const tries: Promise<void>[] = [];
  const mail: MailOptions = {
    transport: createTransport({ host: '127.0.0.1', port, auth: { user: 'app', pass: 'app-secret' } }),
    from: 'App <app@app.example>',
    waitUntil: (sending) => tries.push(sending),
  };
  return {
    answers,
    received,
    /** The option that mails to it, through nodemailer. */
    mail,
    timesAt: (step: SmtpStep) => steps.filter((one) => one === step).length,
    subjects: () => received.map(({ message }) => /^Subject: (.*)/m.exec(message)![1]!),
    /** Waits for the first try of every mail so far. */
    settled: async () => {
      while (tries.length > 0) await Promise.all(tries.splice(0));
    },
  };
}

/** The outbox's mails, found as an instance finds them: by the times at which they are due. */
export async function waitingMails(store: AuthStore) {
  const ids = new Set<string>();
  // A mail that is being taken moves to a later slot, so we read the earliest first and look for new ones each time.
  for (let last = 0; ;) {
    const slots = (await store.list('mail_slot', 'all')).map(({ id }) => Number(id));
    last = Math.min(...slots.filter((at) => at > last));
    if (last === Infinity) break;
    for (const { id } of await store.list('mail_due', String(last))) ids.add(id.split('.')[0]!);
  }
  const mails = [];
  for (const id of ids) mails.push(await store.get('mail', id));
  return mails.filter((mail) => mail !== null);
}
