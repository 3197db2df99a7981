import { describe, expect, it, vi } from 'vitest';
import { PasswordReset } from '../../src/accounts/index.js';
import { basicGuard, memoryStore, requestGuard, sessionGuard, Suspensions } from '../../src/index.js';
import { unavailable } from '../../src/support/errors.js';
import { startApp } from '../support/app.js';
import { sql } from '../support/database.js';
import { supportGuards } from '../support/impersonation.js';
import { bearer } from '../support/pairs.js';
import { FAULTS, saboteur } from '../support/saboteur.js';
import { ANN, hashOf } from '../support/users.js';
import { linkOf, newPassword, startAccounts, who } from './accounts/support.js';

const ann = { id: 1 };
const failed = (work: Promise<unknown>) => work.then(() => false).catch(() => true);

/** One store holds the lasting records too, so that a fault reaches them. */
function inOneStore() {
  const store = memoryStore();
  return { store, lastingStore: store, suspension: true };
}

describe.each(FAULTS)('when a call goes wrong (%s)', (fault) => {
  it('suspend() leaves no suspended user with access, and works when it is repeated', async () => {
    const app = await startApp({ auth: { guards: supportGuards(), ...inOneStore() } });
    const suspensions = app.nest.get(Suspensions);
    const during = saboteur(app);
    let failures = 0;
    for (let nth = 1, struck = 'none yet'; struck; nth++) {
      const browser = await app.login();
      const { accessToken } = await app.auth.guard('app').grant(ann);
      const { plainText } = await app.auth.guard('api').issue(ann, { name: 'cli' });
      const access = async () => [
        await browser.who('/web/me'),
        await app.browser(bearer(accessToken)).who('/app/me'),
        await app.browser(bearer(plainText)).who('/api/me'),
        (await app.browser().post('/login', ANN)).status,
      ];
      const result = await during(fault, nth, () => failed(suspensions.suspend(ann)));
      struck = result.struck;
      if (result.reply) failures++;
      if (result.reply && !(await suspensions.find(ann))) await suspensions.suspend(ann);
      expect(await access(), `call ${nth}, ${struck}`).toEqual([401, 401, 401, 403]);
      await suspensions.lift(ann);
    }
    if (fault !== 'twice') expect(failures).toBeGreaterThan(10);
  });
});

it('lets a user in again at once whose suspension is lifted after a failed try', async () => {
  const app = await startApp({ auth: inOneStore() });
  const suspensions = app.nest.get(Suspensions);
  const replace = vi.spyOn(app.store, 'replace');
  const stop = vi.fn().mockImplementationOnce(() => void replace.mockRejectedValue(new Error('Down')));
  suspensions.onSuspend(stop);
  expect(await failed(suspensions.suspend(ann))).toBe(true);
  replace.mockRestore();
  await suspensions.suspend(ann);
  await suspensions.lift(ann);
  expect((await app.browser().post('/login', ANN)).status).toBe(302);
});

it('answers 503 while it cannot tell who is suspended, and logs nobody out', async () => {
  const guards = {
    ...supportGuards(),
    basic: basicGuard({ provider: 'users' }),
    own: requestGuard(() => ann),
  };
  const lastingStore = memoryStore();
  const app = await startApp({ auth: { guards, lastingStore, suspension: true } });
  const browser = await app.login();
  vi.spyOn(lastingStore, 'get').mockRejectedValue(unavailable('A read', new Error('Down')));
  const replies = [
    await app.browser().post('/login', ANN),
    await app.browser({ authorization: `Basic ${btoa(`${ANN.email}:${ANN.password}`)}` }).get('/basic/me'),
    await app.browser(bearer('ann-token')).get('/legacy/me'),
    await app.browser().get('/own/me'),
    await browser.get('/web/me'),
  ];
  expect(replies.map(({ status }) => status)).toEqual([503, 503, 503, 503, 200]);
});

it('keeps a suspended user out on an instance without the option, once a store that was down at its start is back', async () => {
  const lastingStore = memoryStore();
  const auth = { guards: { web: sessionGuard({ provider: 'users' }) }, lastingStore };
  const { nest, dataSource } = await startApp({ auth: { ...auth, suspension: true } });
  await nest.get(Suspensions).suspend(ann);
  const down = vi.spyOn(lastingStore, 'get').mockRejectedValue(new Error('Down'));
  const timers = vi.spyOn(globalThis, 'setTimeout');
  const other = await startApp({ auth, dataSource });
  down.mockRestore();
  for (const [retry, delay] of timers.mock.calls)
    if (delay === 10_000 && retry.toString().includes('start')) retry();
  await vi.waitUntil(() => other.nest.get(Suspensions).isEnabled, { timeout: 20_000 });
  expect((await other.browser().post('/login', ANN)).status).toBe(403);
});

it.each(['fails', 'lost'] as const)(
  'a forced reset that meets a fault (%s) works when it is repeated',
  async (fault) => {
    const app = await startAccounts({}, { auth: { throttle: false } });
    const resets = app.nest.get(PasswordReset);
    const during = saboteur(app);
    let failures = 0;
    // It ends with the first fault that falls into the mail, which has retries and tests of its own.
    for (let nth = 1, hasFailed = true; hasFailed; nth++) {
      await sql(app.dataSource, 'UPDATE users SET password = ? WHERE id = 1', hashOf(ANN.password));
      const browser = await app.login();
      ({ reply: hasFailed } = await during(fault, nth, () => failed(resets.force(ann))));
      if (hasFailed) failures++;
      if (hasFailed) await resets.force(ann);
      expect([await who(browser), (await app.api().post('/login', ANN)).status], `call ${nth}`).toEqual([
        401, 422,
      ]);
      if (!hasFailed) break;
      const token = linkOf(app.mails.findLast(({ subject }) => subject.startsWith('Please choose'))!)
        .split('/')
        .pop();
      expect((await app.api().post('/reset-password', { token, ...newPassword() })).status).toBe(200);
    }
    expect(failures).toBeGreaterThan(5);
  },
);
