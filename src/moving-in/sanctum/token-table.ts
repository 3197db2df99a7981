import type { Column } from '../../sql/users/column.js';
import { readColumns } from '../../sql/users/table-layout.js';
import { parameterOf } from '../../sql/users/values.js';
import type { Bind, Database } from '../../sql/database.js';
import { misconfigured } from '../../support/errors.js';

const NEEDED = [
  'id',
  'tokenable_type',
  'tokenable_id',
  'token',
  'name',
  'abilities',
  'last_used_at',
  'created_at',
] as const;

type Name = (typeof NEEDED)[number] | 'expires_at';

/** All as text, which no driver shifts to another time zone or rounds. Sanctum 2 has no `expires_at`. */
export type TokenRow = Partial<Record<Name, string | null>> & { id: string; tokenable_id: string };

/** The SQL on Sanctum's table, for the tokens of some of its models. */
export class TokenTable {
  /** `undefined` if there is no such table. */
  static async open(
    db: Database,
    name: string,
    types: string[],
    option: string,
  ): Promise<TokenTable | undefined> {
    const columns = await readColumns(db, db.table(name));
    if (columns.length === 0) return undefined;
    const missing = NEEDED.find((one) => !columns.some((column) => column.name === one));
    if (missing)
      throw misconfigured(option, `finds no column "${missing}" in "${name}". Correct its "table".`);
    return new TokenTable(db, db.table(name), columns, types);
  }

  private constructor(
    private readonly db: Database,
    private readonly sql: string,
    private readonly columns: Column[],
    private readonly types: string[],
  ) {}

  async having(name: Name, value: unknown): Promise<TokenRow[]> {
    const where = this.equals(name, value);
    if (!where) return [];
    const text = this.db.dialect === 'mysql' ? 'CHAR' : 'TEXT';
    const list = this.columns
      .filter((column) => [...NEEDED, 'expires_at'].includes(column.name))
      .map(({ sql }) => `CAST(${sql} AS ${text}) AS ${sql}`);
    const { rows } = await this.db.run(
      (bind) => `SELECT ${list.join(', ')} FROM ${this.sql} WHERE ${this.ofTypes(bind)} AND ${where(bind)}`,
    );
    // MySQL would take "user" for "User".
    return (rows as TokenRow[]).filter((row) => this.types.includes(row.tokenable_type!));
  }

  async delete(id: string): Promise<boolean> {
    const where = this.equals('id', id)!;
    return (await this.db.run((bind) => `DELETE FROM ${this.sql} WHERE ${where(bind)}`)).affected > 0;
  }

  async noteUse(id: string, time: string): Promise<void> {
    const where = this.equals('id', id)!;
    await this.db.run((bind) => `UPDATE ${this.sql} SET last_used_at = ${bind(time)} WHERE ${where(bind)}`);
  }

  /** The models that have tokens, if none of them is ours. */
  async otherTypes(): Promise<string[]> {
    const ours = await this.db.run((bind) => `SELECT 1 FROM ${this.sql} WHERE ${this.ofTypes(bind)} LIMIT 1`);
    if (ours.rows.length > 0) return [];
    const { rows } = await this.db.run(`SELECT DISTINCT tokenable_type FROM ${this.sql} LIMIT 10`);
    return rows.map((row) => String(row.tokenable_type));
  }

  private ofTypes(bind: Bind): string {
    return this.db.oneOf('tokenable_type', this.types, bind);
  }

  /** `undefined` if the column cannot hold the value. */
  private equals(name: Name, value: unknown): ((bind: Bind) => string) | undefined {
    const column = this.columns.find((one) => one.name === name)!;
    const parameter = parameterOf(this.db, column, value);
    return parameter === undefined ? undefined : (bind) => `${column.sql} = ${bind(parameter)}`;
  }
}
