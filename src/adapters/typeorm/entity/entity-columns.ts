import type { EntityMetadata } from 'typeorm';
import type { Database } from '../../../sql/database.js';
import type { Column } from '../../../sql/users/column.js';
import type { MappedColumn } from '../../../sql/users/table-layout.js';
import type { GenericUser } from '../../../contracts/user-provider.js';
import type { TypeormDriver } from '../typeorm.driver.js';
import { conceal } from '../../../providers/foreign-secrets.js';

export type EntityColumn = EntityMetadata['columns'][number];

/** An entity's database is always a DataSource. */
export const typeormOf = (db: Database) => db.driver as TypeormDriver;

/** Says which columns a user object shows, and gives a function that takes the secret ones off it. */
export function splitColumns(metadata: EntityMetadata, hidden: Column[], concealed: Column[]) {
  const isAmong = (list: Column[], column: EntityColumn) =>
    list.some(({ name }) => name === column.databaseName);
  const secrets = metadata.columns
    .filter((column) => isAmong([...hidden, ...concealed], column))
    .map((column) => {
      const path = column.propertyPath.split('.');
      return { parents: path.slice(0, -1), property: path.at(-1)!, isOurs: isAmong(hidden, column) };
    });
  return {
    shown: metadata.columns.filter(
      (column) => column.isSelect && !column.isVirtual && !isAmong(hidden, column),
    ),
    /** Also removes a field's default, such as `password = ''`, which the app's next `save()` would store. */
    removeSecrets: <U extends object>(user: U): U => {
      for (const { parents, property, isOurs } of secrets) {
        const holder = parents.reduce<GenericUser | undefined>(
          (outer, key) => outer?.[key] as GenericUser | undefined,
          user as GenericUser,
        );
        if (holder && isOurs) delete holder[property];
        else if (holder) conceal(holder, property);
      }
      return user;
    },
  };
}

/** The id as the entity holds it, except that one too big for a number stays text. */
export function valueOf(db: Database, id: EntityColumn, stored: unknown): unknown {
  const value: unknown = typeormOf(db).dataSource.driver.prepareHydratedValue(stored, id);
  return typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER ? stored : value;
}

export function mappingOf(db: Database, column: EntityColumn): MappedColumn {
  const { driver } = typeormOf(db).dataSource;
  const transformers = [column.transformer ?? []].flat();
  const untransformed = Object.create(column, { transformer: { value: undefined } }) as EntityColumn;
  return {
    property: column.propertyPath,
    name: column.databaseName,
    ...(column.enum && { labels: column.enum.map(String) }),
    transformed: transformers.length > 0,
    toStored: (value) => transformers.reduce<unknown>((stored, one) => one.to(stored), value),
    fromStored: (stored) => transformers.reduceRight<unknown>((value, one) => one.from(value), stored),
    encode: (stored) => driver.preparePersistentValue(stored, untransformed) as unknown,
    hydrate: (raw) => driver.prepareHydratedValue(raw, column) as unknown,
    // A field's default would pass for the value of a column that was not selected.
    valueOn: (user) =>
      column.isSelect && !column.isVirtual ? (column.getEntityValue(user) as unknown) : undefined,
    setValueOn: (user, value) => column.setEntityValue(user, value),
  };
}

export function hearsLoads(db: Database): boolean {
  return typeormOf(db).dataSource.subscribers.some((subscriber) => 'afterLoad' in subscriber);
}
