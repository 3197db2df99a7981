import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { AuthStore, StoreRecord } from '../../contracts/auth-store.js';
import { same, times, type DefineTest } from './check.js';

const HOUR = 3_600_000;
const RACERS = 12;

function record(changes: Partial<StoreRecord> = {}): StoreRecord {
  return {
    kind: 'contract',
    id: randomUUID(),
    owner: null,
    data: 'first',
    expiresAt: Date.now() + HOUR,
    ...changes,
  };
}

const winners = (results: boolean[]) => results.filter(Boolean).length;
const idsOf = (records: StoreRecord[]) => records.map(({ id }) => id).sort();

/** Defines the tests that every auth store must pass. They use random ids, so `open` may give one store to all. */
export function storeContract(it: DefineTest, open: () => AuthStore | Promise<AuthStore>): void {
  const test = (name: string, run: (store: AuthStore) => Promise<void>) =>
    it(name, async () => {
      const store = await open();
      await store.start?.();
      await run(store);
    });

  test('gives back exactly what it was given', async (store) => {
    for (const data of ['', ' a\nb ', `'"\\ ? $1 :x`, 'ひみつ🔑', 'x'.repeat(200_000)]) {
      const stored = record({
        data,
        owner: `o:${randomUUID()}`,
        id: `{a}:'${randomUUID()}`.padEnd(128, '%'),
      });
      await store.put(stored);
      same(await store.get(stored.kind, stored.id), stored);
    }
  });

  test('keeps kinds apart, and ids that differ in case', async (store) => {
    const stored = record({ id: `a${randomUUID()}` });
    await store.put(stored);
    const found = [
      store.get('other', stored.id),
      store.get(stored.kind, stored.id.toUpperCase()),
      store.get(stored.kind, stored.id),
    ];
    same(await Promise.all(found), [null, null, stored]);
  });

  test('creates once, and overwrites with put', async (store) => {
    const stored = record();
    same([await store.create(stored), await store.create({ ...stored, data: 'second' })], [true, false]);
    same(await store.get(stored.kind, stored.id), stored);
    await store.put({ ...stored, data: 'third' });
    same((await store.get(stored.kind, stored.id))?.data, 'third');
  });

  test('replaces only the data that was expected, and never creates', async (store) => {
    const stored = record();
    const next = { ...stored, data: 'second', expiresAt: stored.expiresAt + HOUR };
    same(await store.replace(next, 'first'), false, 'a record that never was');
    await store.put(stored);
    same(await store.replace(next, 'FIRST'), false, 'other data');
    same([await store.replace(next, 'first'), await store.replace(next, 'second')], [true, true]);
    same(await store.get(stored.kind, stored.id), next);
    await store.delete(stored.kind, stored.id);
    same([await store.replace(next, 'second'), await store.get(stored.kind, stored.id)], [false, null]);
  });

  test("lists one owner's records of one kind", async (store) => {
    const owner = randomUUID();
    const own = [record({ owner }), record({ owner }), record({ owner })];
    for (const one of [...own, record({ owner: randomUUID() }), record({ owner, kind: 'other' }), record()])
      await store.put(one);
    await store.delete('contract', own.pop()!.id);
    same(idsOf(await store.list('contract', owner)), idsOf(own));
  });

  test('treats an expired record as none', async (store) => {
    const stored = record({ owner: randomUUID(), expiresAt: Date.now() + 20 });
    const [removed, later] = [
      record({ expiresAt: stored.expiresAt }),
      { ...stored, expiresAt: Date.now() + HOUR },
    ];
    await Promise.all([store.put(stored), store.put(removed)]);
    await sleep(40);
    same([await store.get(stored.kind, stored.id), await store.list(stored.kind, stored.owner!)], [null, []]);
    same([await store.replace(later, 'first'), await store.delete(removed.kind, removed.id)], [false, false]);
    same(winners(await times(RACERS, () => store.create(later))), 1, 'creators after the expiry');
  });

  test('still finds and lists a record whose life was extended, also after pruning', async (store) => {
    const stored = record({ owner: randomUUID(), expiresAt: Date.now() + 1500 });
    await store.put(stored);
    same(await store.replace({ ...stored, expiresAt: Date.now() + HOUR }, 'first'), true);
    await sleep(stored.expiresAt - Date.now() + 20);
    await store.prune?.();
    same(idsOf(await store.list(stored.kind, stored.owner!)), [stored.id]);
  });

  test('lets one of many racing callers create, replace and delete', async (store) => {
    const stored = record({ owner: randomUUID() });
    same(winners(await times(RACERS, () => store.create(stored))), 1, 'creators');
    const replaced = await times(RACERS, (index) =>
      store.replace({ ...stored, data: `by ${index}` }, 'first'),
    );
    same(winners(replaced), 1, 'replacers');
    same((await store.get(stored.kind, stored.id))?.data, `by ${replaced.indexOf(true)}`);
    same(winners(await times(RACERS, () => store.delete(stored.kind, stored.id))), 1, 'deleters');
  });

  test('lets no racing replace bring a deleted record back', async (store) => {
    await times(RACERS, async () => {
      const stored = record({ owner: randomUUID() });
      await store.put(stored);
      await Promise.all([
        store.replace(stored, 'first'),
        store.delete(stored.kind, stored.id),
        store.replace(stored, 'first'),
      ]);
      same(
        [await store.get(stored.kind, stored.id), await store.list(stored.kind, stored.owner!)],
        [null, []],
      );
    });
  });

  test('gives each racing increment a count of its own', async (store) => {
    const key = randomUUID();
    const counters = await times(RACERS, () => store.increment(key, HOUR));
    same(
      counters.map(({ count }) => count).sort((a, b) => a - b),
      counters.map((_, index) => index + 1),
    );
    same(new Set(counters.map(({ expiresAt }) => expiresAt)).size, 1, 'windows');
  });

  test('gives a count back to its own window only, and never below zero', async (store) => {
    const key = randomUUID();
    const expired = await store.increment(key, 20);
    await sleep(40);
    const { count, expiresAt } = await store.increment(key, HOUR);
    same(count, 1, 'the count in a new window');
    await store.decrement(key, expired.expiresAt);
    same((await store.increment(key, HOUR)).count, 2);
    await times(3, () => store.decrement(key, expiresAt));
    same((await store.increment(key, HOUR)).count, 1);
  });
}
