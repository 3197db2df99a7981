import type { AppTable, TableContext, TableSpec } from '../../contracts/app-table.js';
import type { UsersTable } from '../../contracts/provider-extras.js';
import type { UserId } from '../../contracts/user-provider.js';
import { StoredId, toStoredKey } from '../../providers/user-key.js';
import { SqlAppDatabase } from '../app-database.js';
import type { Database } from '../database.js';
import { lazy } from '../../support/lazy.js';
import { tried } from '../../support/tried.js';
import { binderOf, type Column } from './column.js';
import type { TableLayout } from './table-layout.js';
import { keyOfId } from './user-ids.js';
import type { UserRows } from './user-rows.js';

const BATCH = 1000;
const loadField = lazy(() => import('../tables/field.js'));

/** Every row of a users table, whatever the provider's scope, and outside the app's transactions. */
export class WholeTable implements UsersTable {
  readonly database: SqlAppDatabase;
  readonly db: Database;
  readonly layout: TableLayout;
  readonly name: string;
  readonly fullName: string;

  constructor(
    private readonly joining: Database,
    private readonly rows: UserRows,
  ) {
    this.database = new SqlAppDatabase(joining);
    this.db = this.database.db;
    this.layout = rows.layout;
    this.name = this.layout.source.path;
    // Without its quotes, so that it stays the same after a move to another kind of database.
    this.fullName = this.layout.sql.replace(/["`]/g, '');
  }

  async *userKeys(): AsyncIterable<string[]> {
    const { id, sql } = this.layout;
    const keyOf = (stored: unknown) => keyOfId(this.rows, id.fromStored(stored)) ?? toStoredKey(stored);
    for (let after: unknown, more = true; more;) {
      const { rows } = await this.db.run(
        (bind) =>
          `SELECT ${id.sql} FROM ${sql} ${after === undefined ? '' : `WHERE ${id.sql} > ${binderOf(id, bind)(after)}`} ORDER BY ${id.sql} LIMIT ${BATCH}`,
      );
      yield rows.flatMap((row) => keyOf(row[id.name]) ?? []);
      const last = rows[BATCH - 1]?.[id.name];
      // An id that the driver rounds could give the same batch for ever.
      more = last !== undefined && last !== after;
      after = last;
    }
  }

  async idOfPlain(text: string): Promise<UserId | undefined> {
    const { id } = this.layout;
    const stored = await new (await loadField()).Field(this.joining, 'id', id).parameter(text);
    return (id.transformed && stored !== undefined ? new StoredId(stored) : stored) as UserId | undefined;
  }

  async openTable(spec: TableSpec, context: TableContext): Promise<AppTable> {
    const { SqlTable } = await import('../tables/sql-table.js');
    return SqlTable.open(this.joining, spec, context, this.layout);
  }

  async findRow(column: string, value: string, hash: string): Promise<object | null> {
    const { id, password, sql, source } = this.layout;
    const named = this.layout.require(column, 'column');
    const { rows } = await this.db.run(
      (bind) =>
        `SELECT ${id.sql} FROM ${sql} WHERE ${named.sql} = ${bind(storedText(named, value))} AND ${password.sql} = ${bind(storedText(password, hash))}`,
    );
    return rows[0] ? { [source.id ?? id.name]: id.fromStored(rows[0][id.name]) } : null;
  }
}

/** A transformer that expects a value object may make nothing of plain text, which is then what the column holds. */
function storedText(column: Column, text: string): unknown {
  return tried(() => column.toStored(text)) ?? text;
}
