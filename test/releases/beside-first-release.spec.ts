// The first release knows only `store`. It sees nothing that this release writes, and the sweeps take in what it does.
import { describe, expect, it } from 'vitest';
import { totp } from '../e2e/accounts/authenticator.js';
import { STORE } from '../support/environment.js';
import { DAY, MINUTE, travel } from '../support/lifecycle.js';
import { BOB } from '../support/users.js';
import { firstRelease, hasFirstRelease } from './first-release.js';
import { KEY, type Instance } from './instance.js';
import { hasSecondRelease, secondRelease } from './second-release.js';
import {
  ann,
  beforeSweepWrites,
  bob,
  createUpgradeSite,
  OTHER_KEY,
  startWithSweeps,
  sweepUntilWrite,
} from './upgrade-site.js';

const spends = (app: Instance, recovery_code?: string) => app.passes({ recovery_code });

describe.runIf(hasFirstRelease && STORE === 'sql')(
  'beside the first release, with the store beside the users',
  () => {
    it('what either does counts on the other at once', async () => {
      const site = await createUpgradeSite(false);
      const apps = [await site.startCurrent(), await site.start(firstRelease())];
      for (const [one, other] of [apps, [...apps].reverse()] as [Instance, Instance][]) {
        const [token, [code]] = [await one.issue(), await one.twoFactor().import(ann, KEY)];
        expect([await other.whoHas(token), await spends(other, code), await spends(one, code)]).toEqual([
          1,
          true,
          false,
        ]);
        await other.auth.revokeTokens(ann);
        await other.twoFactor().disable(ann);
        expect([await one.whoHas(token), await one.owesCode()]).toEqual([401, false]);
      }
    });
  },
);

describe.runIf(hasFirstRelease)('beside the first release, with the store apart', () => {
  /** The old release has given Ann a factor and two tokens. */
  async function seed() {
    const site = await createUpgradeSite();
    const old = await site.start(firstRelease());
    const codes = await old.twoFactor().import(ann, KEY);
    return { site, old, codes, kept: await old.issue(), revoked: await old.issue() };
  }

  it('it keeps its records, and does not see new ones', async () => {
    const { site, old, kept } = await seed();
    const current = await site.startCurrent();
    expect([await old.whoHas(kept), await old.owesCode()]).toEqual([1, true]);
    expect(await old.whoHas(await current.issue())).toBe(401);
  });

  it('what it makes during the deploy moves with the next sweep, though nobody reads it', async () => {
    const site = await createUpgradeSite();
    const current = await startWithSweeps(site);
    const old = await site.start(firstRelease());
    await old.twoFactor().import(ann, KEY);
    await old.verification().markVerified(ann);
    const token = await old.issue();
    await current.nextSweep();
    await site.empty();
    expect([await current.owesCode(), await current.whoHas(token)]).toEqual([true, 1]);
    expect(await current.verification().isVerified(ann)).toBe(true);
  });

  it('what it spends, replaces or revokes counts after the next sweep', async () => {
    const { site, old, codes, kept, revoked } = await seed();
    const current = await startWithSweeps(site);
    expect(await current.whoHas(revoked)).toBe(1);
    for (const code of codes.slice(0, 2)) {
      await spends(old, code);
      await current.nextSweep();
      expect(await spends(current, code)).toBe(false);
    }
    await old.auth.guard('api').revoke(ann, revoked.id);
    await old.twoFactor().import(ann, OTHER_KEY);
    await current.nextSweep();
    expect([await current.whoHas(kept), await current.whoHas(revoked)]).toEqual([1, 401]);
    expect([await current.passes(), await current.passes({ code: totp(OTHER_KEY) })]).toEqual([false, true]);
    await old.twoFactor().disable(ann);
    await current.nextSweep();
    expect(await current.owesCode()).toBe(false);
  });

  it('a user whom this release forgets is forgotten on it too', async () => {
    const { site, old, kept } = await seed();
    await (await site.startCurrent()).auth.forgetUser(ann);
    expect([await old.whoHas(kept), await old.owesCode(), await site.copies()]).toEqual([401, false, []]);
  });

  it.each([undefined, false])(
    'tokens that it revokes while a sweep waits to move them stay revoked (lastingCopies: %s)',
    async (lastingCopies) => {
      const { site, old, revoked } = await seed();
      await old.auth.revokeTokens(ann);
      const token = await old.issue();
      beforeSweepWrites('token', () => old.auth.revokeTokens(ann));
      const current = await site.startCurrent({ lastingCopies });
      expect([await current.whoHas(token), await current.whoHas(revoked)]).toEqual([401, 401]);
    },
  );

  it('the copies stay for as long as it has news', async () => {
    const { site, old, kept } = await seed();
    for (let round = 0; round < 3; round++) {
      await old.issue();
      await site.sweep();
      travel(6 * DAY);
    }
    expect(await old.whoHas(kept)).toBe(1);
    travel(2 * DAY);
    const current = await site.startCurrent();
    expect([await site.copies(), await current.whoHas(kept)]).toEqual([[], 1]);
  });

  describe.each([undefined, false])('a backup from its time (lastingCopies: %s)', (lastingCopies) => {
    it.each(['the last moment', 'earlier', ...(hasSecondRelease ? ['before the second release'] : [])])(
      'brings nothing back, if it is from %s',
      async (when) => {
        const { site, old, codes, kept, revoked } = await seed();
        await old.twoFactor().import(bob, KEY);
        let backup = await site.dump();
        await Promise.all([spends(old, codes[0]), old.whoHas(revoked)]);
        if (when === 'the last moment') backup = await site.dump();
        if (when === 'before the second release') await (await site.start(secondRelease())).close();
        const current = await site.startCurrent({ lastingCopies });
        await spends(current, codes[1]);
        await current.auth.guard('api').revoke(ann, revoked.id);
        await current.twoFactor().disable(bob);
        await site.restore(backup);
        await site.sweep({ lastingCopies });
        expect([await current.whoHas(kept), await current.whoHas(revoked)]).toEqual([1, 401]);
        expect([await spends(current, codes[0]), await spends(current, codes[1])]).toEqual([false, false]);
        expect([await spends(current, codes[2]), await current.owesCode(BOB)]).toEqual([true, false]);
      },
    );
  });

  it.each([undefined, false])(
    'nothing is lost or can come back, whichever write the intake dies at (lastingCopies: %s)',
    async (lastingCopies) => {
      const { site, old, codes, kept, revoked } = await seed();
      await old.auth.guard('api').revoke(ann, revoked.id);
      // So that the catalogue is there, and the tables.
      const backup = await site.dump();
      await site.empty();
      await site.sweep();
      await site.restore(backup);
      const reset = await site.snapshot();
      let nth = 1;
      for (; await sweepUntilWrite(site, nth, { lastingCopies }); nth++) {
        const current = await site.startCurrent({ lastingCopies });
        expect([await current.whoHas(kept), await spends(current, codes[0])], `write ${nth}`).toEqual([
          1,
          true,
        ]);
        await current.auth.forgetUser(ann);
        await site.restore(backup);
        await site.sweep({ lastingCopies });
        expect([await current.whoHas(kept), await current.owesCode()], `write ${nth}`).toEqual([401, false]);
        await current.close();
        await reset();
        travel(MINUTE);
      }
      expect(nth).toBeGreaterThan(6);
    },
  );
});
