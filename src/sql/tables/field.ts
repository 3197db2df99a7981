import { RefusedValue, type Value } from '../../contracts/app-table.js';
import { plainInteger, plainText } from '../../providers/plain-ids.js';
import { mapFew } from '../../support/map-few.js';
import type { Bind, Database } from '../database.js';
import { binderOf, fits, type Column } from '../users/column.js';
import { plainOf, storedOf } from '../users/plain-values.js';
import { Where, type Clause } from '../users/where.js';

const MYSQL_BITS: Record<string, bigint> = { tiny: 8n, small: 16n, medium: 24n, big: 64n };
/** MySQL counts these in bytes. */
const MYSQL_BYTES: Record<string, number> = { tinytext: 255, text: 65_535 };

const hexOf = (text: unknown) => Buffer.from(String(text)).toString('hex').toUpperCase();

/** A column of one of the app's tables: how its values are read, compared and written. */
export class Field {
  readonly column: Column;

  /** `name` is the feature's. `target` is the column whose values this one holds, such as the users' id. */
  constructor(
    private readonly db: Database,
    readonly name: string,
    column: Column,
    private readonly target?: Column,
  ) {
    // In SQLite, a column without a type holds whatever it is given.
    const kind = db.dialect === 'sqlite' && column.type === '' && target ? target.kind : column.kind;
    this.column = { ...column, kind };
    if (target?.transformed && target.kind === kind) {
      this.column.transformed = true;
      this.column.toStored = (value) => target.toStored(value);
      this.column.fromStored = (value) => target.fromStored(value);
      this.column.encode = (value) => target.encode(value);
    }
  }

  /** For a `SELECT`. All but bytes travel as text, since drivers round big integers, and Prisma fails on some types. */
  select(as: string): string {
    const { sql, kind } = this.column;
    if (kind === 'binary') return `${sql} AS ${as}`;
    if (this.db.dialect !== 'mysql') return `CAST(${sql} AS TEXT) AS ${as}`;
    return `CONVERT(${sql} USING utf8mb4) COLLATE utf8mb4_general_ci AS ${as}`;
  }

  /** From what `select` gave, or from a parameter. NULL is `''`. */
  read(stored: unknown): Value {
    if (stored === null || stored === undefined) return '';
    const { column } = this;
    // MySQL's ZEROFILL pads an integer.
    const unpadded = column.type.includes('zerofill')
      ? String(stored as string).replace(/^0+\B/, '')
      : stored;
    const plain = plainOf(this.db, column, unpadded);
    return this.target?.kind === 'integer' ? plainInteger(String(plain)) : plain;
  }

  /** `undefined` if the column cannot hold the value. */
  async parameter(value: unknown): Promise<unknown> {
    const { column } = this;
    const stored = storedOf(this.db, column, value);
    if (stored === undefined || this.limitBrokenBy(stored) !== undefined || !this.isInRange(stored))
      return undefined;
    if (column.labels.length > 0 && !column.labels.includes(stored as string)) return undefined;
    return (await this.isInCharset(stored)) ? stored : undefined;
  }

  /** As `parameter`, for a write, which is refused. */
  async writable(value: unknown): Promise<unknown> {
    const stored = await this.parameter(value);
    if (stored !== undefined) return stored;
    const max = this.column.kind === 'text' ? this.limitBrokenBy(plainText(value)) : undefined;
    throw new RefusedValue(this.name, max === undefined ? 'invalid' : 'tooLong', max);
  }

  /** `null` if it can hold none of these. */
  async among(values: unknown[], prefix = ''): Promise<Clause | null> {
    const all = await mapFew([...new Set(values)], (value) => this.parameter(value));
    const parameters = all.filter((one) => one !== undefined);
    return parameters.length > 0 ? (bind) => this.equals(parameters, bind, prefix) : null;
  }

  /** The first comparison uses the index. The second drops what only the collation finds equal. */
  equals(parameters: unknown[], bind: Bind, prefix = ''): string {
    const { db } = this;
    const column = { ...this.column, sql: prefix + this.column.sql };
    const { sql, kind, type, comparesExactly } = column;
    const indexed = new Where(db, new Set()).oneOf(column, parameters, bind);
    if (!['text', 'other'].includes(kind)) return indexed;
    if (db.dialect === 'mysql')
      return `${indexed} AND ${db.oneOf(`HEX(CONVERT(${sql} USING utf8mb4))`, parameters.map(hexOf), bind)}`;
    if (comparesExactly && kind === 'text' && type !== 'character') return indexed;
    const collation = db.dialect === 'postgres' ? '"C"' : 'BINARY';
    return `${indexed} AND ${db.oneOf(`CAST(${sql} AS TEXT) COLLATE ${collation}`, parameters, bind)}`;
  }

  /** In the order of `ORDER BY`. MySQL sorts an enum by its labels' places. */
  isAfter(parameter: unknown, bind: Bind): string {
    const { sql, kind, labels } = this.column;
    return `${sql} > ${kind === 'enum' ? labels.indexOf(parameter as string) + 1 : this.bind(parameter, bind)}`;
  }

  bind(parameter: unknown, bind: Bind): string {
    return binderOf(this.column, bind)(parameter);
  }

  /** How many characters are sure to fit, if this is more than fits. */
  private limitBrokenBy(stored: unknown): number | undefined {
    const bytes = this.db.dialect === 'mysql' ? MYSQL_BYTES[this.column.type] : undefined;
    if (bytes && typeof stored === 'string' && Buffer.byteLength(stored) > bytes)
      return Math.floor((bytes * Array.from(stored).length) / Buffer.byteLength(stored));
    return fits(this.column, stored) ? undefined : this.column.capacity;
  }

  /** Outside strict mode, MySQL would store the nearest integer that fits, and it pads bytes. Both are another id. */
  private isInRange(stored: unknown): boolean {
    const { kind, type, capacity } = this.column;
    if (this.db.dialect !== 'mysql') return true;
    if (type.startsWith('binary')) return (stored as Buffer).length === capacity;
    if (kind !== 'integer') return true;
    const [integer, bits] = [BigInt(stored as number), MYSQL_BITS[type.split('int')[0]!] ?? 32n];
    return integer === BigInt[type.includes('unsigned') ? 'asUintN' : 'asIntN'](Number(bits), integer);
  }

  /** MySQL would fail to compare such text, and may store a question mark for it. Only the server knows each set. */
  private async isInCharset(stored: unknown): Promise<boolean> {
    const { charset = 'utf8mb4' } = this.column;
    if (charset === 'utf8mb4' || typeof stored !== 'string' || /^[ -~]*$/.test(stored)) return true;
    const { rows } = await this.db.run(
      (bind) =>
        `SELECT 1 AS fits FROM DUAL WHERE HEX(CONVERT(CONVERT(${bind(stored)} USING ${charset}) USING utf8mb4)) = ${bind(hexOf(stored))}`,
    );
    return rows.length > 0;
  }
}
