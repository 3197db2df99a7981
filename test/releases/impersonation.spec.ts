import { describe, expect, it } from 'vitest';
import { sessionGuard } from '../../src/index.js';
import { startApp } from '../support/app.js';
import { actAs } from '../support/impersonation.js';
import { BOB } from '../support/users.js';
import { firstRelease, hasFirstRelease } from './first-release.js';
import { thisRelease } from './instance.js';
import { createSite } from './site.js';

describe.runIf(hasFirstRelease)('an impersonation beside the first release', () => {
  it("is the actor's own login there, and ends when that release logs the target out", async () => {
    const site = await createSite();
    const web = sessionGuard({ provider: 'users', impersonation: { allow: () => true } });
    const auth = { guards: { web }, audit: true, store: site.storeFor(thisRelease) };
    const bob = await (await startApp({ dataSource: site.dataSource, auth })).login(BOB);
    const old = await site.start(firstRelease());
    await actAs(bob, 1);
    const there = Object.assign(old.client(), { cookies: bob.cookies });
    expect([await there.who('/web'), await bob.who()]).toEqual([2, 1]);
    await old.auth.logoutEverywhere({ id: 1 });
    expect(await bob.who()).toBe(2);
  });
});
