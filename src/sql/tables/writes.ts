import { randomBytes, randomUUID } from 'node:crypto';
import { RefusedValue, type Conditions, type Values } from '../../contracts/app-table.js';
import type { SqlResult } from '../../contracts/sql-driver.js';
import { noTenant, TIMESTAMP, unusable, UPDATED_AT, warnOf } from '../../providers/app-tables.js';
import { unavailable } from '../../support/errors.js';
import { currentTenantId } from '../../support/tenant.js';
import type { Bind, Statement } from '../database.js';
import { breaksForeignKey, duplicateColumns, refusesValue, serverErrorOf } from '../server-errors.js';
import { binderOf, type Column } from '../users/column.js';
import { storedFlag } from '../users/flags.js';
import { all } from '../users/where.js';
import { writableOf } from '../users/values.js';
import type { Field } from './field.js';
import type { Shape } from './shape.js';

const UUID_LENGTH = 36;

/** Inserts and updates rows, and fills the columns that an ORM would. */
export class Writes {
  /** The columns that the feature does not know, and that the database does not fill. */
  private readonly others: Column[];

  constructor(private readonly shape: Shape) {
    const known = [...shape.fields, shape.tenant].map((field) => field?.column.name);
    this.others = shape.columns.filter(({ name, filledBy }) => !known.includes(name) && !filledBy);
    for (const column of this.others)
      if (!column.nullable && this.fillerOf(column) === undefined)
        warnOf(
          shape.spec,
          `has a column "${column.name}" that is NOT NULL and has no default, so we can add no row. Give it a default, or allow NULL.`,
        );
  }

  async insert(row: Record<string, unknown>): Promise<Values> {
    const { db, sql, key, tenant, fields, selected, spec } = this.shape;
    const given = await this.parametersOf(row);
    const [id] = key as [Field];
    const isMysql = db.dialect === 'mysql';
    // MySQL does not tell what a default has made.
    if (!given.has(id) && (isMysql ? id.column.filledBy !== 'counter' : !id.column.filledBy)) {
      given.set(id, newId(id.column));
      if (given.get(id) === undefined)
        throw unusable(spec, `does not generate its "${id.column.name}". Make that column count by itself.`);
    }
    const written = [...given].map(([{ column }, value]): [Column, unknown] => [column, value]);
    if (tenant)
      written.push([tenant.column, (await tenant.parameter(currentTenantId())) ?? fail(noTenant(spec))]);
    for (const column of this.others) written.push([column, this.fillerOf(column)]);
    const filled = written.filter(([, value]) => value !== undefined);

    const list = (bind: Bind) =>
      filled.length === 0 && !isMysql
        ? 'DEFAULT VALUES'
        : `(${filled.map(([column]) => column.sql).join(', ')}) VALUES (${filled.map(([column, value]) => binderOf(column, bind)(value)).join(', ')})`;
    // A driver may ask MySQL for the new id only if the statement names it.
    const tail = isMysql ? '/* LAST_INSERT_ID() */' : `RETURNING ${selected}`;
    const { rows, insertId } = await this.run((bind) => `INSERT INTO ${sql} ${list(bind)} ${tail}`, given);
    if (rows[0]) return this.shape.toValues(rows[0]);
    if (!given.has(id) && Number.isSafeInteger(insertId)) given.set(id, insertId);
    if (given.size < fields.length) return this.readBack(given, insertId);
    return Object.fromEntries(fields.map((field) => [field.name, field.read(given.get(field))]));
  }

  async update(conditions: Conditions, values: Record<string, unknown>): Promise<void> {
    const { sql, columns, fields } = this.shape;
    const given = await this.parametersOf(values);
    const where = await this.shape.where(conditions);
    if (!where) return;
    const stamps = columns.filter(
      ({ name, selfUpdating }) =>
        UPDATED_AT.test(name) && !selfUpdating && !fields.some(({ column }) => column.name === name),
    );
    const changes = (bind: Bind) => [
      ...[...given].map(([field, value]) => `${field.column.sql} = ${field.bind(value, bind)}`),
      ...stamps.map((column) => `${column.sql} = ${binderOf(column, bind)(this.fillerOf(column))}`),
    ];
    await this.run((bind) => `UPDATE ${sql} SET ${changes(bind).join(', ')} WHERE ${where(bind)}`, given);
  }

  private async parametersOf(values: Record<string, unknown>): Promise<Map<Field, unknown>> {
    const parameters = new Map<Field, unknown>();
    for (const field of this.shape.fields)
      if (field.name in values) parameters.set(field, await field.writable(values[field.name]));
    return parameters;
  }

  /** The time for a timestamp, and an id for a key that the feature does not know. */
  private fillerOf(column: Column): unknown {
    const { db, columns } = this.shape;
    if (TIMESTAMP.test(column.name))
      return writableOf(db, column, column.kind === 'date' ? new Date() : storedFlag(db, column, true));
    return columns.every((one) => one.primary === (one === column)) ? newId(column) : undefined;
  }

  /** For MySQL. A driver rounds a very big id, so that row is known by its values too. */
  private async readBack(given: Map<Field, unknown>, insertId = 0): Promise<Values> {
    const { db, sql, key, selected } = this.shape;
    const isRounded = !given.has(key[0]!);
    const near = (sign: bigint) => BigInt(insertId || 0) + sign * 1024n;
    const where = all([
      await this.shape.ofTenant(),
      ...(isRounded ? [() => `${key[0]!.column.sql} BETWEEN ${near(-1n)} AND ${near(1n)}`] : []),
      ...(isRounded ? [...given.keys()] : key).map(
        (one) => (bind: Bind) => one.equals([given.get(one)], bind),
      ),
    ])!;
    const { rows } = await db.run((bind) => `SELECT ${selected} FROM ${sql} WHERE ${where(bind)} LIMIT 2`);
    if (rows.length === 1) return this.shape.toValues(rows[0]!);
    throw unavailable(`Reading a new row of ${sql}`, 'it cannot be told from the others.');
  }

  private run(statement: Statement, given: Map<Field, unknown>): Promise<SqlResult> {
    this.shape.db.assertJoined();
    return this.shape.db.runOr(statement, (error) => this.refusalOf(error, [...given.keys()]));
  }

  /** A server may name the column, its index, its constraint or nothing. */
  private refusalOf(error: unknown, written: Field[]): RefusedValue | undefined {
    const { indexes, key, spec } = this.shape;
    const duplicate = duplicateColumns(error);
    const isDangling = breaksForeignKey(error);
    if (written.length === 0 || !(duplicate || isDangling || refusesValue(error))) return undefined;
    const { message = '' } = serverErrorOf(error);
    const said = duplicate?.flatMap((name) => indexes.get(name) ?? name) ?? [message];
    const isNamed = ({ column }: Field) =>
      said.some((text) => `_${text.replace(/[^\p{L}\p{N}]/gu, '_')}_`.includes(`_${column.name}_`));
    const likely = written.filter((field) =>
      isDangling ? [spec.user, spec.parent?.column].includes(field.name) : !key.includes(field),
    );
    const suspects = duplicate ? written : likely;
    const parent = likely.find(({ name }) => isDangling && name === spec.parent?.column);
    const field = suspects.filter(isNamed).at(-1) ?? parent ?? likely.at(-1) ?? written.at(-1)!;
    return new RefusedValue(field.name, duplicate ? 'taken' : 'invalid');
  }
}

/** A UUID, or as many random characters as fit. `undefined` for a number, which only the database can choose. */
function newId({ kind, capacity }: Column): unknown {
  if (kind === 'binary') return Buffer.from(randomUUID().replaceAll('-', ''), 'hex').subarray(0, capacity);
  if (!['text', 'uuid', 'other'].includes(kind)) return undefined;
  return capacity >= UUID_LENGTH ? randomUUID() : randomBytes(UUID_LENGTH).toString('hex').slice(0, capacity);
}

function fail(error: Error): never {
  throw error;
}
