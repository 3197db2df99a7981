import { AsyncLocalStorage } from 'node:async_hooks';
import type { DataSource, EntityManager, QueryRunner } from 'typeorm';

export type { EntityManager };

const joined = new AsyncLocalStorage<EntityManager | undefined>();

export function assertManager(manager: EntityManager): void {
  if (typeof manager?.transaction === 'function' && typeof manager.getId === 'function') return;
  throw new TypeError(
    'auth.within() takes the EntityManager of a transaction: dataSource.transaction((manager) => auth.within(manager)…), or queryRunner.manager.',
  );
}

/** Runs `work` for `auth.within(manager)`. Without a manager it leaves such a call, as an event listener's own calls must. */
export function joining<T>(manager: EntityManager | undefined, work: () => T): T {
  return joined.getStore() === manager ? work() : joined.run(manager, work);
}

/** The connection of `auth.within(manager)`, if it leads to this database and the app still holds it. */
export function joinedRunner(dataSource: DataSource): QueryRunner | undefined {
  const manager = joined.getStore();
  const runner = manager?.queryRunner;
  return runner && !runner.isReleased && manager.connection.driver === dataSource.driver ? runner : undefined;
}
