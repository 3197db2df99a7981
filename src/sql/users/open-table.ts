import type { Database, Row } from '../database.js';
import { batched } from '../../support/batch.js';
import type { TableOptions } from '../../providers/table-options.js';
import type { Column } from './column.js';
import { SetUpWarnings } from './set-up-warnings.js';
import { TableLayout, type TableSource } from './table-layout.js';
import { UserColumns } from './user-columns.js';
import type { UserMapper } from './user-mapper.js';
import { UserRows } from './user-rows.js';
import { WholeTable } from './whole-table.js';

/** What sets one kind of table provider apart. */
export interface TableBinding<U> {
  source: TableSource;
  /** `hidden` columns must not reach the user object. */
  mapper(layout: TableLayout, hidden: Column[]): UserMapper<U>;
}

export interface Table<U extends object> {
  db: Database;
  rows: UserRows;
  mapper: UserMapper<U>;
  columns: UserColumns<U>;
  warnings: SetUpWarnings;
  /** The table as the core sees it. */
  whole: WholeTable;
  /** Only the query is shared: transformers and hooks run in each caller's own async context. */
  rowById: (parameter: unknown) => Promise<Row | undefined>;
}

/** Reads the table's layout and checks the options against it. `tokenColumns` maps each token guard's column to that guard's option. */
export async function openTable<U extends object>(
  db: Database,
  binding: TableBinding<U>,
  options: TableOptions,
  option: string,
  tokenColumns: ReadonlyMap<string, string>,
): Promise<Table<U>> {
  const layout = await TableLayout.read(db, binding.source, options, option);
  const tokens = [...tokenColumns].map(([key, guard]) => layout.require(key, 'column', guard));
  const hidden = [layout.password, ...(layout.rememberToken ? [layout.rememberToken] : []), ...tokens];
  const mapper = binding.mapper(layout, hidden);
  const selected = [
    ...new Set([layout.id, ...mapper.columns, ...hidden, ...(layout.tenant ? [layout.tenant] : [])]),
  ];
  const rows = new UserRows(db, layout, selected, options, option);
  return {
    db,
    rows,
    mapper,
    columns: new UserColumns(db, rows, (user) => mapper.idOf(user)),
    whole: new WholeTable(db, rows),
    warnings: new SetUpWarnings(option, db, rows),
    rowById: batched(
      (ids: unknown[]) => rows.byIds(ids),
      () => rows.canShare(),
    ),
  };
}
