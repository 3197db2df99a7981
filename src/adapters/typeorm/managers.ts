import type { DataSource, EntityManager, QueryRunner } from 'typeorm';

export function isManager(transaction: object): transaction is EntityManager {
  const { transaction: begin, getId } = transaction as Partial<EntityManager>;
  return typeof begin === 'function' && typeof getId === 'function';
}

/** The connection of the manager that `auth.within()` was given, if it leads to this database and the app still holds it. */
export function joinedRunner(dataSource: DataSource, manager: object | undefined): QueryRunner | undefined {
  if (!manager || !isManager(manager)) return undefined;
  const runner = manager.queryRunner;
  return runner && !runner.isReleased && manager.connection.driver === dataSource.driver ? runner : undefined;
}
