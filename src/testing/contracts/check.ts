import assert from 'node:assert';

/** The `it` or `test` of Jest, Vitest or node:test. */
export type DefineTest = (name: string, run: () => Promise<void>) => unknown;

/** Runs `work` in a transaction, which it is given as `auth.within()` would be, and then rolls that back. */
export type RolledBack = (work: (transaction: object) => Promise<void>) => Promise<unknown>;

/** By value: under Jest, objects from two realms never have the same prototype. */
export function same(actual: unknown, expected: unknown, what?: string): void {
  assert.strictEqual(
    spell(actual),
    spell(expected),
    what && `${what}: got ${spell(actual)}, not ${spell(expected)}`,
  );
}

function spell(value: unknown): string {
  const sorted = (_: string, inner: unknown) =>
    typeof inner === 'object' && inner !== null && !Array.isArray(inner)
      ? Object.fromEntries(Object.entries(inner).sort(([a], [b]) => (a < b ? -1 : 1)))
      : inner;
  return String(JSON.stringify(value, sorted));
}

export function times<T>(count: number, work: (index: number) => Promise<T>): Promise<T[]> {
  return Promise.all(Array.from({ length: count }, (_, index) => work(index)));
}
