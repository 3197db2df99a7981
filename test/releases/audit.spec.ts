import { describe, expect, it } from 'vitest';
import { AuditLog } from '../../src/index.js';
import { run, startApp } from '../support/app.js';
import { ANN, BOB } from '../support/users.js';
import { startInstance } from './instance.js';
import { hasSecondRelease, secondRelease } from './second-release.js';

describe.runIf(hasSecondRelease)('the audit log beside the second release', () => {
  it("opens there, where an act on a user is no impersonation and does not show the actor's address", async () => {
    const current = await startApp({ auth: { audit: true } });
    const release = secondRelease();
    const old = await startInstance(release, {
      dataSource: current.dataSource,
      auth: () => ({ audit: true }),
      accounts: { activity: true },
    });
    const log = current.nest.get(AuditLog);
    await run(await current.login(BOB), async () => {
      for (const user of [1, 3]) await log.record({ type: 'refunded' as never, user, data: { invoice: 7 } });
    });
    await current.auth.forgetUser({ id: 3 });

    const ann = old.client();
    await ann.post('/login', ANN);
    expect((await ann.get('/user/activity')).body).toMatchObject([
      { type: 'login' },
      { type: 'refunded', impersonated: false, ip: null },
    ]);
    expect(await old.nest.get(release.AuditLog).list({ user: 2 })).toMatchObject([
      { type: 'refunded', user: null },
      { type: 'refunded', user: 1 },
      { type: 'login' },
    ]);
    await old.auth.forgetUser({ id: 2 });
    expect((await log.list({ user: 1 })).at(-1)).toMatchObject({ actor: null, ip: null, byOther: true });
  });
});
