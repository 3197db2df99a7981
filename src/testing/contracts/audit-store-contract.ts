import { randomUUID } from 'node:crypto';
import type { AuditRecord, AuditSelection, AuditStore } from '../../contracts/audit-store.js';
import { same, times, type DefineTest } from './check.js';

/** Long ago, so that pruning up to here spares the entries of a real log. */
const START = 10 ** 11;

/** Defines the tests that every audit store must pass. They use random tenants, so `open` may give one store to all. */
export function auditStoreContract(it: DefineTest, open: () => AuditStore | Promise<AuditStore>): void {
  const test = (name: string, run: (log: Log) => Promise<void>) =>
    it(name, async () => {
      const store = await open();
      await store.start?.();
      await run(new Log(store));
    });

  test('gives back exactly what it was given', async (log) => {
    const records = [
      log.record(2, {
        owner: 'o'.repeat(64),
        actor: `a'_%`,
        data: `'"\\ ? $1 ひみつ🔑`,
        source: 'x'.repeat(2000),
      }),
      log.record(1),
    ];
    for (const record of records) same(await log.store.add(record), true);
    same(await log.list(), records);
  });

  test('lets one of many racing callers have a millisecond, in each tenant', async (log) => {
    const added = await times(12, (index) => log.add(1, { data: `by ${index}` }));
    same(added.filter(Boolean).length, 1, 'callers who added a record');
    same(
      (await log.list()).map(({ data }) => data),
      [`by ${added.indexOf(true)}`],
    );
    same(await new Log(log.store).add(1), true, 'another tenant');
  });

  test("lists one tenant's records, newest first, between two times and up to a limit", async (log) => {
    for (const time of [3, 1, 5, 2, 4]) await log.add(time);
    await log.add(6, { tenant: log.tenant.toUpperCase() });
    same(await log.times(), [5, 4, 3, 2, 1]);
    same(await log.times({ after: START + 1, before: START + 4 }), [3, 2]);
    same(await log.times({ limit: 2 }), [5, 4]);
  });

  test('finds records by their owner or their actor, in exactly that spelling', async (log) => {
    await log.add(1, { owner: 'ann' });
    await log.add(2, { owner: 'bob', actor: 'ann' });
    await log.add(3, { owner: 'ANN', actor: 'ANN' });
    same([await log.times({ owner: 'ann' }), await log.times({ actor: 'ann' })], [[1], [2]]);
  });

  test("forgets a user's own records, and who they were in those of others, in one tenant", async (log) => {
    const [other, acted] = [new Log(log.store), { owner: 'bob', actor: 'ann', source: 'her address' }];
    for (const one of [log, other]) await Promise.all([one.add(1, { owner: 'ann' }), one.add(2, acted)]);
    await log.add(3, { owner: 'bob', source: 'his address' });
    await log.store.forget(log.tenant, 'ann');
    same(await log.list(), [
      log.record(3, { owner: 'bob', source: 'his address' }),
      log.record(2, { owner: 'bob' }),
    ]);
    same(await other.list(), [other.record(2, acted), other.record(1, { owner: 'ann' })], 'another tenant');
  });

  test("prunes every tenant's old records, and says how many", async (log) => {
    const other = new Log(log.store);
    for (const one of [log, other]) for (const time of [-2, -1, 0]) await one.add(time);
    let total = 0;
    for (let removed = 1; removed > 0 && total < 1e6; total += removed)
      removed = await log.store.prune(START - 1);
    same([total, await log.times(), await other.times()], [4, [0], [0]]);
  });
}

/** A new tenant's part of a store, with times that count from `START`. */
class Log {
  readonly tenant = `t${randomUUID()}`;

  constructor(readonly store: AuditStore) {}

  record(time: number, changes: Partial<AuditRecord> = {}): AuditRecord {
    return {
      tenant: this.tenant,
      at: START + time,
      owner: null,
      actor: null,
      data: '{}',
      source: null,
      ...changes,
    };
  }

  add(time: number, changes?: Partial<AuditRecord>): Promise<boolean> {
    return this.store.add(this.record(time, changes));
  }

  list(selection: Partial<AuditSelection> = {}): Promise<AuditRecord[]> {
    return this.store.list({ tenant: this.tenant, after: 0, limit: 100, ...selection });
  }

  async times(selection?: Partial<AuditSelection>): Promise<number[]> {
    return (await this.list(selection)).map(({ at }) => at - START);
  }
}
