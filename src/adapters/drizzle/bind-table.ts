import type { GenericUser } from '../../contracts/user-provider.js';
import type { Database } from '../../sql/database.js';
import type { Column } from '../../sql/users/column.js';
import type { TableBinding } from '../../sql/users/open-table.js';
import type { MappedColumn, TableLayout } from '../../sql/users/table-layout.js';
import { ownCopy, type UserMapper } from '../../sql/users/user-mapper.js';
import { misconfigured } from '../../support/errors.js';
import { conceal } from '../../providers/foreign-secrets.js';
import { describe, readDb, type Db, type DrizzleColumn } from './db.js';
import { relationalMapper } from './relational-mapper.js';

export interface TableChoice {
  table?: object;
  with?: object;
  columns?: { id?: string };
}

/** Reads from Drizzle's table how to make users of its rows. */
export function bindTable<U extends object>(
  db: Database,
  given: unknown,
  options: TableChoice,
  option: string,
): TableBinding<U> {
  const [drizzle, table] = [readDb(given, option), describe(options.table)];
  if (!table)
    throw misconfigured(
      `${option}.table`,
      'must be a table of your Drizzle schema. A circular import can leave it undefined.',
    );
  const mapped = Object.entries(table.columns).map(([property, column]) =>
    mappingOf(drizzle, property, column),
  );
  const fieldsOf = (columns: Column[]) =>
    mapped.filter((one) => columns.some(({ name }) => name === one.name));

  return {
    source: { path: [table.schema, table.name].filter(Boolean).join('.'), id: options.columns?.id, mapped },
    mapper(layout, hidden) {
      const [id, tenant] = [layout.id, layout.tenant].map((column) => {
        const [field] = column ? fieldsOf([column]) : [];
        if (column && !field) throw misconfigured(`${option}.table`, `lacks the column "${column.name}".`);
        return field?.property;
      });
      const [secret, concealed] = [hidden, layout.concealed].map((some) =>
        fieldsOf(some).map((one) => one.property),
      );
      if (options.with)
        return relationalMapper<U>(
          db,
          drizzle,
          layout,
          options,
          { id: id!, tenant, secret: secret!, concealed: concealed! },
          option,
        );
      return flatMapper<U>(
        layout,
        mapped.filter(({ property }) => !secret!.includes(property)),
        concealed!,
      );
    },
  };
}

/** As `db.select().from(table)` would, without building that query anew on every request. */
function flatMapper<U>(layout: TableLayout, shown: MappedColumn[], concealed: string[]): UserMapper<U> {
  return {
    columns: shown.map(({ property }) => layout.require(property, 'table')),
    idOf: (user) => layout.id.valueOn(user as object),
    toUser(row) {
      const user: GenericUser = {};
      for (const field of shown) {
        const value = field.hydrate(ownCopy(row[field.name]));
        // An id that is too big for a number stays text.
        const isRounded =
          field.name === layout.id.name &&
          typeof value === 'number' &&
          Math.abs(value) > Number.MAX_SAFE_INTEGER;
        user[field.property] = isRounded ? row[field.name] : value;
      }
      for (const property of concealed) conceal(user, property);
      return user as U;
    },
  };
}

function mappingOf(db: Db, property: string, column: DrizzleColumn): MappedColumn {
  // SQLite has no dates, so there a timestamp is a number.
  const transformed = /CustomColumn$|^SQLiteTimestamp$/.test(column.columnType);
  const write = (value: unknown) => (value === null ? null : column.mapToDriverValue(value));
  const read = (raw: unknown) => (raw === null ? null : column.mapFromDriverValue(raw));
  const same = (value: unknown) => value;
  return {
    property,
    name: db.dialect.casing.getColumnCasing(column),
    ...(column.enumValues && { labels: column.enumValues }),
    transformed,
    toStored: transformed ? write : same,
    fromStored: transformed ? read : same,
    encode: !transformed && ['json', 'array'].includes(column.dataType) ? write : same,
    hydrate: read,
    valueOn: (user) => (user as GenericUser)[property],
    setValueOn: (user, value) => void ((user as GenericUser)[property] = value),
  };
}
