import { describe, expect, it, vi } from 'vitest';
import { totp } from '../e2e/accounts/authenticator.js';
import { sql } from '../support/database.js';
import { STORE } from '../support/environment.js';
import { DAY, logs, MINUTE, travel } from '../support/lifecycle.js';
import { BOB } from '../support/users.js';
import { KEY, thisRelease, type Instance } from './instance.js';
import { hasSecondRelease, secondRelease } from './second-release.js';
import { replaceRows } from './site.js';
import {
  ann,
  beforeSweepWrites,
  bob,
  createUpgradeSite,
  OTHER_KEY,
  startWithSweeps,
  sweepUntilWrite,
  type UpgradeSite,
} from './upgrade-site.js';

const onRedis = it.runIf(STORE === 'redis');
const layouts = STORE === 'redis' ? [true] : [false, true];

describe.runIf(hasSecondRelease).each(layouts)('beside the second release (store apart: %s)', (apart) => {
  /** The new release starts first, so the old one must start on its tables. */
  async function start() {
    const site = await createUpgradeSite(apart);
    const current = await site.startCurrent();
    return { site, current, old: await site.start(secondRelease()) };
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

  it('a code works once when two new instances are asked at once, and is then spent on the old one', async () => {
    const { site, old, current } = await start();
    const [shared, ...own] = await old.twoFactor().import(ann, KEY);
    const other = await site.startCurrent();
    const apps = [other, current, other, current];
    const each = await Promise.all(apps.map((app, index) => app.passes({ recovery_code: own[index] })));
    expect(each).toEqual([true, true, true, true]);
    const answers = await Promise.all(apps.map((app) => app.passes({ recovery_code: shared })));
    expect([answers.filter(Boolean), await old.passes({ recovery_code: shared })]).toEqual([[true], false]);
  });

  it('a forgotten user is forgotten on both', async () => {
    const { old, current } = await start();
    await old.twoFactor().import(ann, KEY);
    const token = await old.issue();
    await current.auth.forgetUser(ann);
    expect([await old.whoHas(token), await old.owesCode()]).toEqual([401, false]);
  });

  it('finds the records when the same deploy renames the provider', async () => {
    const site = await createUpgradeSite(apart);
    const old = await site.start(secondRelease());
    await old.twoFactor().import(ann, KEY);
    const before = await old.issue();
    const current = await site.start(thisRelease, 'members');
    expect([await current.owesCode(), await current.whoHas(before)]).toEqual([true, 1]);
    expect(await old.whoHas(await current.issue())).toBe(1);
  });

  it('leaves the version of the tables at 1', async () => {
    const { site } = await start();
    await site.sweep({ lastingCopies: false });
    const rows = await sql(site.dataSource, 'SELECT version FROM auth_versions');
    expect(rows.map(({ version }: any) => Number(version))).toEqual([1]);
  });
});

describe.runIf(hasSecondRelease)("the second release's copies", () => {
  /** The old release has given Ann a factor and two tokens. */
  async function seed() {
    const site = await createUpgradeSite();
    const old = await site.start(secondRelease());
    const codes = await old.twoFactor().import(ann, KEY);
    return { site, old, codes, kept: await old.issue(), revoked: await old.issue() };
  }
  const spends = (app: Instance, recovery_code?: string) => app.passes({ recovery_code });
  const storeOf = (app: Instance) => app.nest.get(thisRelease.AuthStore);
  const idOf = (app: Instance) => app.nest.get(thisRelease.getGuardToken('web')).accountId(ann) as string;

  /** Leaves a change in the copy alone, as the old release does when its second write fails. */
  async function inCopyOnly(site: UpgradeSite, change: () => Promise<unknown>) {
    const rows = await sql(site.dataSource, 'SELECT * FROM auth_records');
    await change();
    await replaceRows(site.dataSource, 'auth_records', rows);
  }

  it('are not made by this release', async () => {
    const site = await createUpgradeSite();
    const current = await site.startCurrent();
    await current.twoFactor().import(ann, KEY);
    expect([await current.whoHas(await current.issue()), await current.passes()]).toEqual([1, true]);
    await site.sweep();
    expect([await site.copies(), await site.hasMarks()]).toEqual([[], false]);
  });

  it('are neither read nor written by a token request', async () => {
    const { site, old, kept, revoked } = await seed();
    const current = await site.startCurrent();
    await old.auth.guard('api').revoke(ann, revoked.id);
    const methods = ['get', 'list', 'create', 'put', 'replace', 'delete'] as const;
    const spies = methods.map((method) => vi.spyOn(storeOf(current), method));
    const commands = site.redis && vi.spyOn(site.redis.client, 'sendCommand');
    const tokens = [kept, revoked, await current.issue()];
    expect(await Promise.all(tokens.map((token) => current.whoHas(token)))).toEqual([1, 401, 1]);
    expect([...spies, commands].flatMap((spy): unknown[] => spy?.mock.calls ?? [])).toEqual([]);
  });

  it.each([undefined, false])(
    'are taken in where they are newer (lastingCopies: %s)',
    async (lastingCopies) => {
      const { site, old, codes } = await seed();
      await inCopyOnly(site, () => spends(old, codes[0]));
      const current = await site.startCurrent({ lastingCopies });
      await site.empty();
      expect([await spends(current, codes[0]), await spends(current, codes[1])]).toEqual([false, true]);
    },
  );

  it.each<[string, (app: Instance) => Promise<unknown>]>([
    ['one by one', (app) => app.auth.revokeTokens(ann).then(() => app.twoFactor().disable(ann))],
    ['by forgetUser', (app) => app.auth.forgetUser(ann)],
  ])('go with their records, %s', async (_, remove) => {
    const { site, old, kept } = await seed();
    const current = await site.startCurrent();
    await remove(current);
    expect(await site.copies()).toEqual([]);
    expect([await old.whoHas(kept), await old.owesCode()]).toEqual([401, false]);
  });

  it('bring nothing back when they have outlived their records, and go with the next sweep', async () => {
    const { site, kept } = await seed();
    const backup = await site.dump();
    const current = await site.startCurrent();
    await current.auth.forgetUser(ann);
    await site.restore(backup);
    expect([await current.whoHas(kept), await current.owesCode()]).toEqual([401, false]);
    await site.sweep();
    expect([await current.whoHas(kept), await current.owesCode()]).toEqual([401, false]);
    expect((await site.copies()).filter((kind) => kind !== 'laravel')).toEqual([]);
  });

  it.each([undefined, false])(
    'undo nothing when they return with a backup (lastingCopies: %s)',
    async (lastingCopies) => {
      const { site, old, codes, kept, revoked } = await seed();
      const backup = await site.dump();
      await spends(old, codes[0]);
      const current = await site.startCurrent({ lastingCopies });
      await spends(current, codes[1]);
      await current.auth.guard('api').revoke(ann, revoked.id);
      const later = await current.issue();
      await site.restore(backup);
      await site.sweep({ lastingCopies });
      for (const app of [current, old]) {
        expect(await Promise.all([kept, revoked, later].map((one) => app.whoHas(one)))).toEqual([1, 401, 1]);
        expect([await spends(app, codes[0]), await spends(app, codes[1])]).toEqual([false, false]);
      }
    },
  );

  it('revoke nothing when the store is emptied', async () => {
    const { site, old, kept } = await seed();
    await site.empty();
    for (const app of [await site.startCurrent(), old])
      expect([await app.whoHas(kept), await app.owesCode()]).toEqual([1, true]);
  });

  onRedis.each(['record', 'owner', 'record|owner'])(
    'revoke nothing when their %s keys are evicted',
    async (which) => {
      const { site, old, kept } = await seed();
      const { client, keys } = site.redis!;
      await client.del((await keys()).filter((key) => new RegExp(`:(${which}):(token|totp):`).test(key)));
      await old.issue();
      for (const app of [await site.startCurrent(), old])
        expect(await Promise.all([app.owesCode(), app.whoHas(kept)])).toEqual([true, 1]);
    },
  );

  it('cost no record when they are damaged', async () => {
    const { site, old, kept } = await seed();
    // So many that the index in Redis is too long to search.
    for (let count = 0; count < (site.redis ? 100 : 0); count++) await old.issue();
    const store = storeOf(await site.startCurrent());
    await store.put({ ...(await store.get('token', kept.id))!, data: '[1,{' });
    const current = await site.startCurrent();
    expect([await current.whoHas(kept), await old.whoHas(kept)]).toEqual([1, 1]);
  });

  it('of a factor that is turned on while a sweep waits to remove an earlier one stay', async () => {
    const { site, old } = await seed();
    const backup = await site.dump();
    await old.twoFactor().disable(ann);
    await site.restore(backup);
    const turnOn = beforeSweepWrites('totp', () => old.twoFactor().import(ann, OTHER_KEY));
    const current = await site.startCurrent();
    expect(turnOn).toHaveBeenCalled();
    expect(await storeOf(current).get('totp', idOf(current))).not.toBeNull();
    expect([await old.owesCode(), await current.owesCode()]).toEqual([true, true]);
  });

  it('stay while the old release runs, however long, and go a week after it', async () => {
    const { site, old, kept } = await seed();
    await old.close();
    const current = await startWithSweeps(site);
    for (let round = 0; round < 3; round++) {
      // It sweeps at its start, as it does once a day.
      await (await site.start(secondRelease())).close();
      travel(8 * DAY);
      expect(await current.nextSweep()).toBe(true);
      expect(await site.copies()).toEqual(expect.arrayContaining(['token', 'totp']));
    }
    travel(7 * DAY - MINUTE);
    await current.nextSweep();
    expect(await site.copies()).toEqual(expect.arrayContaining(['token', 'totp']));

    travel(2 * MINUTE);
    await current.nextSweep();
    expect([await site.copies(), await site.hasMarks()]).toEqual([[], false]);
    expect(JSON.stringify(await sql(site.dataSource, 'SELECT id FROM auth_records'))).not.toContain('canary');
    travel(DAY + MINUTE);
    expect(await current.nextSweep()).toBe(false);
    expect([await current.whoHas(kept), await current.owesCode(), logs.lines]).toEqual([1, true, []]);
  });

  it('stay for an old instance that only runs, and serves no request', async () => {
    const site = await createUpgradeSite();
    const timers = vi.spyOn(globalThis, 'setTimeout');
    const old = await site.start(secondRelease());
    const due = timers.mock.calls.filter(([, delay]) => delay === MINUTE);
    await old.issue();
    await site.sweep();
    timers.mockClear();
    for (const [callback] of due) callback();
    await vi.waitUntil(() => timers.mock.calls.some(([, delay]) => delay === 4 * MINUTE), 20_000);
    travel(8 * DAY);
    await site.sweep();
    expect(await site.copies()).toContain('token');
  });

  it('stay for good with lastingCopies: true', async () => {
    const { site } = await seed();
    const before = await site.copies();
    for (let round = 0; round < 3; round++) {
      await site.sweep({ lastingCopies: true });
      travel(8 * DAY);
    }
    expect([before.includes('token'), await site.copies()]).toEqual([true, before]);
  });

  it('go at once with lastingCopies: false, with the witnesses of all their lives', async () => {
    const { site, old, codes, kept } = await seed();
    // After a change by this release, the old one gives the record a new witness.
    await spends(await site.startCurrent(), codes[0]);
    await old.owesCode();
    const current = await site.startCurrent({ lastingCopies: false });
    expect([await site.copies(), await site.hasMarks()]).toEqual([[], false]);
    expect([await current.whoHas(kept), await spends(current, codes[1])]).toEqual([1, true]);
  });

  it('leave no witness behind whose record is gone, whichever write a sweep dies at', async () => {
    const { site, old, kept } = await seed();
    // A witness stays like this if its record is revoked while a sweep marks the copy.
    const { id } = await old.issue(bob.id);
    await sql(site.dataSource, `DELETE FROM auth_records WHERE id LIKE '%${id}'`);
    await old.nest.get(secondRelease().AuthStore).delete('token', id);
    await old.close();
    const restore = await site.snapshot();
    for (let nth = 1, died = true; died; nth++) {
      await restore();
      died = await sweepUntilWrite(site, nth, { lastingCopies: false });
      const current = await site.startCurrent({ lastingCopies: false });
      expect([await site.copies(), await current.whoHas(kept)], `write ${nth}`).toEqual([[], 1]);
      await current.close();
    }
  });

  it.each([undefined, false])(
    'allow a rollback and a second upgrade (lastingCopies: %s)',
    async (lastingCopies) => {
      const { site, old, codes, kept, revoked } = await seed();
      await old.close();
      const first = await site.startCurrent({ lastingCopies });
      await spends(first, codes[0]);
      await first.auth.guard('api').revoke(ann, revoked.id);
      const [keptToo, revokedLater] = [await first.issue(), await first.issue()];
      await first.close();
      travel(2 * DAY);
      await site.sweep({ lastingCopies });

      const back = await site.start(secondRelease());
      expect([await spends(back, codes[0]), await spends(back, codes[1])]).toEqual([false, true]);
      expect(await back.auth.guard('api').revoke(ann, revokedLater.id)).toBe(true);
      const tokens = [kept, keptToo, await back.issue(), revoked, revokedLater];
      expect(await Promise.all(tokens.map((one) => back.whoHas(one)))).toEqual([1, 1, 1, 401, 401]);
      await back.close();

      const again = await site.startCurrent({ lastingCopies });
      expect(await Promise.all(tokens.map((one) => again.whoHas(one)))).toEqual([1, 1, 1, 401, 401]);
      expect([await spends(again, codes[1]), await spends(again, codes[2])]).toEqual([false, true]);
      await again.auth.forgetUser(ann);
      expect((await site.copies()).join()).not.toMatch(/token|totp/);
    },
  );

  it.each([undefined, false])(
    'lose nothing and bring nothing back, whichever write a sweep dies at (lastingCopies: %s)',
    async (lastingCopies) => {
      const { site, old, codes, kept, revoked } = await seed();
      await old.twoFactor().import(bob, KEY);
      await inCopyOnly(site, async () => {
        await spends(old, codes[0]);
      });
      await sql(site.dataSource, 'DELETE FROM auth_records WHERE id = ?', `token:${revoked.id}`);
      const reset = await site.snapshot();
      let nth = 1;
      for (; await sweepUntilWrite(site, nth, { lastingCopies }); nth++) {
        const current = await site.startCurrent({ lastingCopies });
        for (const app of [current, old]) {
          const state = [await app.whoHas(kept), await app.whoHas(revoked), await app.owesCode(BOB)];
          expect([...state, await spends(app, codes[0])], `write ${nth}`).toEqual([1, 401, true, false]);
        }
        await current.close();
        await reset();
        // Past the limit on wrong codes.
        travel(2 * MINUTE);
      }
      expect(nth).toBeGreaterThan(3);
    },
  );
});
