import { describe, expect, it, vi } from 'vitest';
import { Outbox } from '../../../src/accounts/core/mail/outbox.js';
import { PasswordReset, type Mail, type MailOptions } from '../../../src/accounts/index.js';
import { AuthException, AuthStore } from '../../../src/index.js';
import type { AppOptions } from '../../support/app.js';
import { sql } from '../../support/database.js';
import { HOUR, MINUTE, pause, SECOND, travel } from '../../support/lifecycle.js';
import { ANN } from '../../support/users.js';
import { PATIENT, waitingMails } from './mail-server.js';
import { CAT, linkOf, newPassword, startAccounts } from './support.js';

/** An app whose mail server can be switched off. `settled()` waits for the first try of every mail so far. */
async function start(options: AppOptions = {}, more: Partial<MailOptions> = {}) {
  const server = { up: true, sent: [] as Mail[], refused: [] as Mail[] };
  const tries: Promise<void>[] = [];
  const sendMail = (mail: Mail) => {
    (server.up ? server.sent : server.refused).push(mail);
    if (!server.up) throw new Error('Connection refused');
  };
  const waitUntil = (sending: Promise<void>) => tries.push(sending);
  const mail = { transport: { sendMail }, from: 'app@app.example', waitUntil, ...more };
  const app = await startAccounts({ mail }, options);
  const settled = () => Promise.all(tries);
  return {
    ...app,
    server,
    settled,
    waiting: () => waitingMails(app.store),
    forgot: (email = ANN.email) => app.api().post('/forgot-password', { email }).then(settled),
    opens: async (sent: Mail) => (await app.api().get(new URL(linkOf(sent)).pathname)).status === 200,
  };
}

describe('a mail that the transport refuses', () => {
  it('is tried again, and is kept sealed until then', async () => {
    const app = await start();
    app.server.up = false;
    await app.forgot();
    const stored = JSON.stringify(await app.waiting());
    expect(stored).toContain('sealed');
    for (const secret of [ANN.email, linkOf(app.server.refused[0]!).slice(-64)])
      expect(stored).not.toContain(secret);

    app.server.up = true;
    expect(await app.opens(await vi.waitUntil(() => app.server.sent[0], PATIENT))).toBe(true);
    await app.close();
    const next = await start({ dataSource: app.dataSource });
    expect([app.server.sent.length, await next.waiting()]).toEqual([1, []]);
  });

  it('is sent once after a restart, by one of two instances, with what compose attached', async () => {
    const attachments = [{ filename: 'logo.png', content: Buffer.from([0, 255]) }];
    const first = await start({}, { compose: (mail) => ({ ...mail, attachments }) });
    first.server.up = false;
    await first.forgot();
    await first.close();
    travel(MINUTE);
    const { dataSource } = first;
    const apps = await Promise.all([start({ dataSource }), start({ dataSource })]);
    await Promise.all(apps.map((app) => app.close()));
    expect(apps.flatMap(({ server }) => server.sent)).toEqual([first.server.refused[0]]);
  });

  it('waits longer after each failure, and is given up when its link has expired', async () => {
    const first = await start();
    first.server.up = false;
    // Closed before its first retry is due.
    await first.api().post('/forgot-password', ANN);
    await first.close();
    const triesAfter = async (ms: number) => {
      travel(ms);
      const sendMail = vi.fn().mockRejectedValue(new Error('Connection refused'));
      await (await start({ dataSource: first.dataSource }, { transport: { sendMail } })).close();
      return sendMail.mock.calls.length;
    };
    const tries = [];
    for (const ms of [MINUTE, MINUTE, MINUTE, MINUTE, MINUTE / 2, 2 * MINUTE, HOUR])
      tries.push(await triesAfter(ms));
    expect(tries).toEqual([1, 1, 1, 1, 0, 1, 0]);
  });

  it('leaves the link that did arrive working, until the new one has been sent', async () => {
    const app = await start();
    await app.forgot();
    travel(2 * MINUTE);
    app.server.up = false;
    await app.forgot();
    expect(await app.opens(app.server.sent[0]!)).toBe(true);
    app.server.up = true;
    await vi.waitUntil(async () => (await app.waiting()).length === 0, PATIENT);
    expect(await Promise.all(app.server.sent.map(app.opens))).toEqual([false, true]);
  });

  it('that is asked for again and again becomes one, and uses no quota', async () => {
    const app = await start();
    const client = await app.login();
    app.server.up = false;
    for (let count = 0; count < 8; count++) {
      await app.forgot();
      expect((await client.post('/email/verification-notification')).status).toBe(202);
      await app.settled();
      travel(MINUTE);
    }
    expect(new Set(app.server.refused.map(linkOf)).size).toBe(16);
    await app.close();
    travel(10 * MINUTE);
    const next = await start({ dataSource: app.dataSource });
    await vi.waitUntil(async () => (await next.waiting()).length === 0, PATIENT);
    expect(await Promise.all(next.server.sent.map(next.opens))).toEqual([true, true]);
  });

  it("of the owner's sign-up outlives a stranger's later one", async () => {
    const app = await start();
    const signUp = (password: string) =>
      app
        .api()
        .post('/register', { ...CAT, ...newPassword(password) })
        .then(app.settled);
    await signUp('a squatter came first');
    app.server.up = false;
    await signUp('the owner came second');
    travel(MINUTE + SECOND);
    await signUp('a stranger came third');
    await app.close();
    travel(10 * MINUTE);
    const next = await start({ dataSource: app.dataSource });
    await next.close();
    expect(next.server.sent).toHaveLength(2);
  });

  it('is dropped once its link is of no use', async () => {
    const app = await start();
    await app.forgot();
    travel(2 * MINUTE);
    app.server.up = false;
    await app.forgot();
    await app
      .api()
      .post('/reset-password', { token: linkOf(app.server.sent[0]!).slice(-64), ...newPassword() });
    await app.close();
    travel(MINUTE);
    const next = await start({ dataSource: app.dataSource });
    await next.close();
    expect(next.server.sent.map(({ subject }) => subject)).toEqual(['Your password was changed']);
  });
});

describe('a look into the outbox', () => {
  it('loads only the mails that are due, however many others wait', async () => {
    const first = await start();
    first.server.up = false;
    await first.api().post('/forgot-password', ANN);
    await first.close();
    const outbox = first.nest.get(Outbox);
    const letter = { mail: first.server.refused[0]!, kind: 'passwordChanged' as const, replaces: [] };
    for (let count = 0; count < 200; count++)
      await outbox.put(outbox.later(outbox.seal(letter, undefined, Date.now() + HOUR), 10 * MINUTE));

    travel(MINUTE);
    const loaded: string[] = [];
    const count = (store: AuthStore) => {
      const [get, list] = [store.get.bind(store), store.list.bind(store)];
      vi.spyOn(store, 'get').mockImplementation((kind, id) => (loaded.push(kind), get(kind, id)));
      vi.spyOn(store, 'list').mockImplementation(async (kind, owner) => {
        const records = await list(kind, owner);
        return (loaded.push(...records.map(() => kind)), records);
      });
    };
    const next = await start({ dataSource: first.dataSource, before: (nest) => count(nest.get(AuthStore)) });
    await vi.waitUntil(() => next.server.sent[0], PATIENT);
    expect(loaded).toContain('mail');
    expect(loaded.length).toBeLessThan(20);
    expect([next.server.sent.length, (await next.waiting()).length >= 200]).toEqual([1, true]);
  });
});

describe('a promised mail', () => {
  it('is not sent again if the transport takes it after its time limit', async () => {
    const slow = pause();
    const sendMail = vi.fn(slow.wait);
    const app = await start({}, { transport: { sendMail }, timeout: 50 });
    await app.forgot();
    expect([app.types().at(-1), (await app.waiting()).length]).toEqual(['mailFailed', 1]);
    slow.release();
    await vi.waitUntil(async () => (await app.waiting()).length === 0, PATIENT);
  });

  it('is left to the instance that is sending it, until its time limit has passed', async () => {
    const stuck = pause();
    const first = await start({}, { transport: { sendMail: stuck.wait } });
    await first.api().post('/forgot-password', ANN);
    await stuck.reached;
    const sentByAnother = async () => {
      const other = await start({ dataSource: first.dataSource });
      await other.close();
      return other.server.sent.length;
    };
    travel(30 * SECOND);
    expect(await sentByAnother()).toBe(0);
    // As if the first had crashed.
    travel(20 * SECOND);
    expect(await sentByAnother()).toBe(1);
    stuck.release();
  });

  it('is sent after an outage of the store', async () => {
    const app = await start();
    const user = await app.dataSource.getRepository('User').findOneByOrFail({ id: 1 });
    vi.spyOn(app.store, 'put').mockRejectedValueOnce(new AuthException('auth_unavailable', 'Down.'));
    expect(await app.nest.get(PasswordReset).send(user)).toBe(true);
    expect(await app.opens(await vi.waitUntil(() => app.server.sent[0], PATIENT))).toBe(true);
  });

  it('that has waited in memory is sent, although another instance looks while it is being stored', async () => {
    const app = await start();
    const put = app.store.put.bind(app.store);
    const storing = pause();
    let isDown = true;
    vi.spyOn(app.store, 'put').mockImplementation(async (record) => {
      if (isDown && record.kind.startsWith('mail')) throw new AuthException('auth_unavailable', 'Down.');
      if (record.kind === 'mail') await storing.wait();
      return put(record);
    });
    app.server.up = false;
    await app.forgot();
    isDown = false;
    travel(5 * SECOND);
    const closed = app.close();
    await storing.reached;
    await (await start({ dataSource: app.dataSource })).close();
    storing.release();
    await closed;
    const next = await start({ dataSource: app.dataSource });
    await next.close();
    expect(next.server.sent).toEqual([app.server.refused[0]]);
  });

  it('is off the outbox before another instance may take it, also at the end of a burst', async () => {
    const app = await start();
    const users = Array.from({ length: 150 }, (_, at) => ({ id: 10 + at, email: `u${at}@example.test` }));
    for (const { id, email } of users)
      await sql(app.dataSource, 'INSERT INTO users (id, email) VALUES (?, ?)', id, email);
    const put = app.store.put.bind(app.store);
    vi.spyOn(app.store, 'put').mockImplementation((record) => (travel(SECOND / 2), put(record)));
    const outbox = app.nest.get(Outbox);
    const remove = outbox.delete.bind(outbox);
    const timesLeft: number[] = [];
    vi.spyOn(outbox, 'delete').mockImplementation(
      (entry) => (timesLeft.push(entry.value.dueAt - Date.now()), remove(entry)),
    );
    for (const user of users) void app.nest.get(PasswordReset).send(user);
    await app.settled();
    expect(Math.min(...timesLeft)).toBeGreaterThan(0);
    expect([timesLeft.length, app.server.sent.length]).toEqual([150, 150]);
  });

  it('is handed to waitUntil before the answer, as a promise that ends when the transport has it', async () => {
    const app = await start();
    await app.api().post('/forgot-password', ANN);
    expect(await app.settled()).toHaveLength(1);
    expect(app.server.sent).toHaveLength(1);
  });

  it('goes to a corrected address within the minute', async () => {
    const app = await start();
    await app.forgot();
    await sql(app.dataSource, 'UPDATE users SET email = ? WHERE id = 1', 'anne@example.test');
    await app.forgot('anne@example.test');
    expect(app.server.sent.map(({ to }) => to)).toEqual([ANN.email, 'anne@example.test']);
  });
});
