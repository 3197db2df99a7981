import type { EntityMetadata } from 'typeorm';
import type { Database } from '../../store/sql/database.js';
import type { Column } from '../table/column.js';
import type { GenericUser } from '../user-provider.js';

export type EntityColumn = EntityMetadata['columns'][number];

/** Parts the columns that a user object shows from those that it must not. */
export function splitColumns(metadata: EntityMetadata, hidden: Column[]) {
  const isSecret = (column: EntityColumn) => hidden.some(({ name }) => name === column.databaseName);
  const paths = metadata.columns.filter(isSecret).map((column) => column.propertyPath.split('.'));
  const secrets = paths.map((path) => ({ parents: path.slice(0, -1), property: path.at(-1)! }));
  return {
    shown: metadata.columns.filter((column) => column.isSelect && !column.isVirtual && !isSecret(column)),
    /** Also removes a field's default, such as `password = ''`, which the app's next `save()` would store. */
    removeSecrets: <U extends object>(user: U): U => {
      for (const { parents, property } of secrets) {
        const holder = parents.reduce<GenericUser | undefined>(
          (outer, key) => outer?.[key] as GenericUser | undefined,
          user as GenericUser,
        );
        if (holder) delete holder[property];
      }
      return user;
    },
  };
}

/** The id as the entity holds it, except that one too big for a number stays text. */
export function valueOf(db: Database, id: EntityColumn, stored: unknown): unknown {
  const value: unknown = db.dataSource.driver.prepareHydratedValue(stored, id);
  return typeof value === 'number' && !Number.isSafeInteger(value) ? stored : value;
}
