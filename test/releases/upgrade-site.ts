import { vi } from 'vitest';
import { RedisCopies } from '../../src/adapters/redis/copies.js';
import { sqlStore, type AuthModuleOptions } from '../../src/index.js';
import { Intake } from '../../src/upgrade/intake.js';
import { Sweep } from '../../src/upgrade/sweep.js';
import { sql } from '../support/database.js';
import { MINUTE } from '../support/lifecycle.js';
import { ANN, BOB } from '../support/users.js';
import { thisRelease } from './instance.js';
import { createSite, replaceRows } from './site.js';

export const ann = { id: 1, email: ANN.email };
export const bob = { id: 2, email: BOB.email };
export const OTHER_KEY = 'GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ';

type Options = Partial<AuthModuleOptions>;

/** A site, and the steps of an upgrade on it. */
export async function createUpgradeSite(apart = true) {
  const site = await createSite({ apart });
  const startCurrent = (auth: Options = {}) => site.start(thisRelease, 'users', () => auth);
  const originals = () => sql(site.dataSource, 'SELECT * FROM auth_records');
  return {
    ...site,
    startCurrent,
    /** Each start sweeps. */
    sweep: async (auth?: Options) => (await startCurrent(auth)).close(),
    /** The kind of each copy and witness in `store`, and of each index that Redis has of them. */
    copies: async (): Promise<string[]> =>
      JSON.stringify(await site.dump()).match(/\b(token|totp|verified|laravel|copied)(?=:)/g) ?? [],
    hasMarks: async () => JSON.stringify(await originals()).includes('$copy'),
    /** Gives a function that puts `store` and the lasting store back as they are now. */
    async snapshot() {
      const [dump, rows] = [await site.dump(), await originals()];
      return async () => {
        await site.restore(dump);
        await replaceRows(site.dataSource, 'auth_records', rows);
      };
    },
  };
}

export type UpgradeSite = Awaited<ReturnType<typeof createUpgradeSite>>;

/** Starts an instance. `nextSweep` runs its next sweep ahead of time, and says whether another is then due. */
export async function startWithSweeps(site: UpgradeSite, auth?: Options) {
  const timers = vi.spyOn(globalThis, 'setTimeout');
  const sweeps = vi.spyOn(Sweep.prototype, 'run');
  const takeDue = () => {
    const due = timers.mock.calls.filter(([run, delay]) => run.name === 'again' && delay! >= MINUTE);
    timers.mockClear();
    return due.map(([run]) => run);
  };
  takeDue();
  const app = await site.startCurrent(auth);
  let due = takeDue();
  async function nextSweep() {
    sweeps.mockClear();
    takeDue();
    due[0]!();
    await vi.waitUntil(() => sweeps.mock.settledResults.some(({ type }) => type === 'fulfilled'), 20_000);
    due = takeDue();
    return due.length > 0;
  }
  return { ...app, nextSweep };
}

/** Runs `work` when a sweep has chosen its first write to a record of this kind, and waits for its turn. */
export function beforeSweepWrites(kind: string, work: () => Promise<unknown>) {
  const once = vi.fn(work);
  const settle = Reflect.get(Intake.prototype, 'settle');
  vi.spyOn(Intake.prototype, 'settle').mockImplementation(function (this: Intake, one, id) {
    return settle.call(this, one, id, async (write) => {
      if (one === kind && once.mock.calls.length === 0) await once();
      return write();
    });
  });
  return once;
}

/** A start whose sweep gets no write through after the nth, as if it had died. `false` if it made fewer. */
export async function sweepUntilWrite(site: UpgradeSite, nth: number, auth?: Options) {
  let left = Infinity;
  const run = Reflect.get(Sweep.prototype, 'run');
  const spies: { mockRestore(): void }[] = [
    vi.spyOn(Sweep.prototype, 'run').mockImplementation(function (this: Sweep, ...args) {
      left = nth;
      return run.apply(this, args);
    }),
  ];
  const inSql = Object.getPrototypeOf(sqlStore({ dataSource: site.dataSource }).open());
  for (const [target, methods] of [
    [inSql, ['create', 'put', 'replace', 'delete']],
    [RedisCopies.prototype, ['replace', 'remove']],
  ])
    for (const method of methods) {
      const real = target[method];
      const failing = async function (this: unknown, ...args: unknown[]) {
        const turn = --left;
        const answer = turn >= 0 && (await real.apply(this, args));
        if (turn <= 0) throw new Error('The process is gone.');
        return answer;
      };
      spies.push(vi.spyOn(target, method).mockImplementation(failing));
    }
  await site.sweep(auth);
  for (const spy of spies) spy.mockRestore();
  return left <= 0;
}
