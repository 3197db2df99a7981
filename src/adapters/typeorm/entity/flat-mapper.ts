import type { EntityMetadata } from 'typeorm';
import type { Database, Row } from '../../../sql/database.js';
import type { Column } from '../../../sql/users/column.js';
import type { TableLayout } from '../../../sql/users/table-layout.js';
import { ownCopy, type UserMapper } from '../../../sql/users/user-mapper.js';
import { hearsLoads, splitColumns, typeormOf, valueOf } from './entity-columns.js';

/** Whether one plain row is all that TypeORM itself would read for this entity. */
export function isFlat(metadata: EntityMetadata, db: Database): boolean {
  const spatialTypes: unknown[] = typeormOf(db).dataSource.driver.spatialTypes;
  return (
    !metadata.discriminatorColumn &&
    metadata.eagerRelations.length === 0 &&
    metadata.relationIds.length === 0 &&
    metadata.columns.every((column) => !column.isVirtualProperty && !spatialTypes.includes(column.type))
  );
}

/** Hydrates as TypeORM does, without building its query anew on every request. */
export function flatMapper<U extends object>(
  db: Database,
  metadata: EntityMetadata,
  layout: TableLayout,
  hidden: Column[],
): UserMapper<U> {
  const { driver } = typeormOf(db).dataSource;
  const { shown, removeSecrets } = splitColumns(metadata, hidden, layout.concealed);
  const id = metadata.primaryColumns.find(({ databaseName }) => databaseName === layout.id.name)!;

  function hydrate(row: Row): U {
    const user = metadata.create(undefined, { fromDeserializer: true }) as U;
    for (const column of shown) {
      const stored = ownCopy(row[column.databaseName]);
      column.setEntityValue(
        user,
        column === id ? valueOf(db, id, stored) : driver.prepareHydratedValue(stored, column),
      );
    }
    return removeSecrets(user);
  }

  return {
    columns: shown.map((column) => layout.require(column.propertyPath, 'entity')),
    idOf: (user) => id.getEntityValue(user) as unknown,
    toUser(row) {
      const user = hydrate(row);
      if (metadata.afterLoadListeners.length === 0 && !hearsLoads(db)) return user;
      return typeormOf(db)
        .withRunner(db.transaction, (runner) => runner.broadcaster.broadcast('Load', metadata, [user]))
        .then(() => user);
    },
  };
}
