import { describe, expect, it, vi } from 'vitest';
import { totp } from '../e2e/accounts/authenticator.js';
import { STORE } from '../support/environment.js';
import { MINUTE, pause, travel } from '../support/lifecycle.js';
import { ANN } from '../support/users.js';
import { firstRelease, hasFirstRelease } from './first-release.js';
import { KEY, thisRelease } from './instance.js';
import { createSite } from './site.js';

const ann = { id: 1, email: ANN.email };
const OTHER_KEY = 'GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ';
const onRedis = it.runIf(STORE === 'redis');
const layouts = STORE === 'redis' ? [true] : [false, true];

describe.runIf(hasFirstRelease).each(layouts)('beside the first release (store apart: %s)', (apart) => {
  /** The new release starts first, so the old one must start on its tables. */
  async function start() {
    const site = await createSite({ apart });
    const current = await site.start(thisRelease);
    return { site, current, old: await site.start(firstRelease()) };
  }
  const directions = [
    ['old', 'current'],
    ['current', 'old'],
  ] as const;

  it.each(directions)('a token counts on both, when %s issues and %s revokes it', async (issuer, revoker) => {
    const apps = await start();
    const [one, other] = [apps[issuer], apps[revoker]];
    const [kept, revoked, unseen] = [await one.issue(), await one.issue(), await one.issue()];
    expect([await other.whoHas(revoked), await one.whoHas(revoked)]).toEqual([1, 1]);
    expect(await other.auth.guard('api').revoke(ann, revoked.id)).toBe(true);
    expect(await one.auth.guard('api').revoke(ann, unseen.id)).toBe(true);
    for (const app of [one, other]) {
      expect([await app.whoHas(revoked), await app.whoHas(unseen), await app.whoHas(kept)]).toEqual([
        401, 401, 1,
      ]);
      expect(await app.auth.guard('api').tokens(ann)).toMatchObject([{ id: kept.id }]);
    }
    await other.auth.revokeTokens(ann);
    expect([await one.whoHas(kept), await other.whoHas(kept)]).toEqual([401, 401]);
  });

  it.each(directions)(
    'a factor counts on both, when %s turns it on and %s changes it',
    async (first, second) => {
      const apps = await start();
      const [one, other] = [apps[first], apps[second]];
      const [recovery_code] = await one.twoFactor().import(ann, KEY);
      const code = totp(KEY);
      expect([await other.passes({ code }), await one.passes({ code })]).toEqual([true, false]);
      expect([await one.passes({ recovery_code }), await other.passes({ recovery_code })]).toEqual([
        true,
        false,
      ]);

      await other.twoFactor().import(ann, OTHER_KEY);
      expect([await one.passes({ code: totp(KEY, 1) }), await one.passes({ code: totp(OTHER_KEY) })]).toEqual(
        [false, true],
      );
      await other.twoFactor().disable(ann);
      expect([await one.owesCode(), await other.owesCode()]).toEqual([false, false]);
      await other.twoFactor().import(ann, KEY);
      expect([await one.owesCode(), await other.owesCode()]).toEqual([true, true]);
    },
  );

  it.each(directions)('an address that %s verifies is verified on %s', async (first, second) => {
    const apps = await start();
    await apps[first].verification().markVerified(ann);
    expect(await apps[second].verification().isVerified(ann)).toBe(true);
  });

  it('a code works once when both are asked at once, and different codes all work', async () => {
    const { old, current } = await start();
    const [shared, ...own] = await current.twoFactor().import(ann, KEY);
    const apps = [old, current, old, current];
    const each = await Promise.all(apps.map((app, index) => app.passes({ recovery_code: own[index] })));
    expect(each).toEqual([true, true, true, true]);
    for (const answer of [{ recovery_code: shared }, { code: totp(KEY) }])
      expect((await Promise.all(apps.map((app) => app.passes(answer)))).filter(Boolean)).toHaveLength(1);
  });

  it('a forgotten user is forgotten on both', async () => {
    const { old, current } = await start();
    await old.twoFactor().import(ann, KEY);
    const token = await old.issue();
    await current.auth.forgetUser(ann);
    expect([await old.whoHas(token), await old.owesCode()]).toEqual([401, false]);
  });

  it('finds the records when the same deploy renames the provider', async () => {
    const site = await createSite({ apart });
    const old = await site.start(firstRelease());
    await old.twoFactor().import(ann, KEY);
    const before = await old.issue();
    const current = await site.start(thisRelease, 'members');
    expect([await current.owesCode(), await current.whoHas(before)]).toEqual([true, 1]);
    expect(await old.whoHas(await current.issue())).toBe(1);
  });

  describe.runIf(apart)('with copies in the store', () => {
    it('an emptied store revokes nothing, and gets its copies back', async () => {
      const { site, old, current } = await start();
      const [recovery_code] = await old.twoFactor().import(ann, KEY);
      const [token, revoked] = [await old.issue(), await current.issue()];
      expect([await current.passes({ recovery_code }), await current.whoHas(token)]).toEqual([true, 1]);
      await current.auth.guard('api').revoke(ann, revoked.id);
      await site.empty();
      for (const app of [current, old]) {
        expect([await app.whoHas(token), await app.whoHas(revoked)]).toEqual([1, 401]);
        expect(await app.passes({ recovery_code })).toBe(false);
      }
      await old.auth.revokeTokens(ann);
      expect(await current.whoHas(token)).toBe(401);
    });

    it('a store that returns to an earlier backup undoes nothing', async () => {
      const { site, current } = await start();
      const [recovery_code] = await current.twoFactor().import(ann, KEY);
      const revoked = await current.issue();
      const backup = await site.dump();
      await current.passes({ recovery_code });
      await current.auth.revokeTokens(ann);
      const later = await current.issue();
      await site.restore(backup);
      expect([await current.whoHas(revoked), await current.whoHas(later)]).toEqual([401, 1]);
      expect(await current.passes({ recovery_code })).toBe(false);
    });

    it('copies from before a time on another store undo nothing', async () => {
      const { site, current } = await start();
      const [recovery_code] = await current.twoFactor().import(ann, KEY);
      const token = await current.issue();
      const elsewhere = await site.start(thisRelease, 'users', () => ({ store: undefined }));
      expect(await elsewhere.passes({ recovery_code })).toBe(true);
      await elsewhere.auth.revokeTokens(ann);
      expect([await current.passes({ recovery_code }), await current.whoHas(token)]).toEqual([false, 401]);
    });

    it('what the old release revoked before a restart stays revoked when the store is then emptied', async () => {
      const { site, old, current } = await start();
      const token = await current.issue();
      await old.auth.revokeTokens(ann);
      const restarted = await site.start(thisRelease);
      await site.empty();
      expect(await restarted.whoHas(token)).toBe(401);
    });

    it('what the old release makes during the deploy moves a minute later, though nobody reads it', async () => {
      const site = await createSite({ apart });
      const timers = vi.spyOn(globalThis, 'setTimeout');
      const current = await site.start(thisRelease);
      const due = timers.mock.calls.filter(([, delay]) => delay === MINUTE);
      await (await site.start(firstRelease())).twoFactor().import(ann, KEY);
      for (const [callback] of due) callback();
      await vi.waitUntil(() => timers.mock.calls.some(([, delay]) => delay === 4 * MINUTE), 20_000);
      await site.empty();
      expect(await current.owesCode()).toBe(true);
    });

    it('a token that the old release revokes while it is being moved stays revoked', async () => {
      const { old, current } = await start();
      const token = await old.issue();
      const store = current.nest.get(thisRelease.AuthStore);
      const [get, gate] = [store.get.bind(store), pause()];
      vi.spyOn(store, 'get')
        .mockImplementationOnce(get)
        .mockImplementationOnce((kind, id) => get(kind, id).finally(gate.wait));
      const early = current.whoHas(token);
      await gate.reached;
      await old.auth.revokeTokens(ann);
      gate.release();
      await early;
      expect([await current.whoHas(token), await old.whoHas(token)]).toEqual([401, 401]);
    });

    it('with lastingCopies off, the records leave the store', async () => {
      const { site, old, current } = await start();
      await old.twoFactor().import(ann, KEY);
      const [token, revoked] = [await current.issue(), await current.issue()];
      await old.auth.guard('api').revoke(ann, revoked.id);
      const alone = await site.start(thisRelease, 'users', () => ({ lastingCopies: false }));
      expect(JSON.stringify(await site.dump())).not.toMatch(/token:|totp:|copied:/);
      travel(MINUTE);
      expect([await alone.owesCode(), await alone.whoHas(token), await alone.whoHas(revoked)]).toEqual([
        true,
        1,
        401,
      ]);
    });

    onRedis.each(['record', 'owner', 'record|owner'])(
      'evicting the %s keys revokes nothing',
      async (which) => {
        const { site, old, current } = await start();
        await current.twoFactor().import(ann, KEY);
        const token = await current.issue();
        const { client, keys } = site.redis!;
        await client.del((await keys()).filter((key) => new RegExp(`:(${which}):(token|totp):`).test(key)));
        await old.issue();
        for (const app of [current, old])
          expect(await Promise.all([app.owesCode(), app.whoHas(token)])).toEqual([true, 1]);
      },
    );
  });
});
