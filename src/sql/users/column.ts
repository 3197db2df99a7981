import type { SqlDialect } from '../../contracts/sql-driver.js';
import type { Bind, Database } from '../database.js';
import { isScalar } from '../../providers/credentials.js';

/** `native` is a type of PostgreSQL's whose values have several spellings, such as an address or a time of day. */
export type ColumnKind =
  | 'text'
  | 'integer'
  | 'decimal'
  | 'boolean'
  | 'bit'
  | 'uuid'
  | 'date'
  | 'binary'
  | 'enum'
  | 'native'
  | 'other';

/** How a user object holds a column's value. */
export interface Mapping {
  /** Whether the entity has a transformer for it, which the next two apply. */
  transformed: boolean;
  toStored(value: unknown): unknown;
  fromStored(value: unknown): unknown;
  /** What the ORM does after the transformer, such as writing an object as JSON. */
  encode(stored: unknown): unknown;
  /** From what the driver gives to what the user object holds, transformer included. */
  hydrate(raw: unknown): unknown;
  /** `undefined` if the object leaves the column out. */
  valueOn(user: object): unknown;
  setValueOn(user: object, value: unknown): void;
}

export interface Column extends Mapping {
  name: string;
  /** Its path on a user object, if an entity or a model maps it. */
  property?: string;
  type: string;
  /** PostgreSQL's name for the type, if the driver needs us to convert parameters to it. */
  cast?: string;
  capacity: number;
  labels: string[];
  /** Quoted, for SQL. */
  sql: string;
  kind: ColumnKind;
  /** An integer column holds `-limit <= value < limit`. */
  limit: bigint;
  /** Whether its collation finds only the same text equal. */
  comparesExactly: boolean;
  ignoresCase: boolean;
  nullable: boolean;
  primary: boolean;
  selfUpdating: boolean;
  filledBy?: 'counter' | 'default';
  charset?: string;
}

const KINDS: [RegExp, ColumnKind][] = [
  [/\[\]$/, 'other'],
  [/^(enum|set)\(/, 'enum'],
  [/^(unsigned )?(tiny|small|medium|big ?)?int(eger|\d)?\b/, 'integer'],
  [/^bool/, 'boolean'],
  [/^bit\b/, 'bit'],
  [/^(numeric|decimal|real|double|float)/, 'decimal'],
  [/^uuid/, 'uuid'],
  [/^(date|timestamp)/, 'date'],
  [/^(inet|cidr|macaddr|time|interval|money|jsonb)\b/, 'native'],
  [/^(bytea|(var)?binary|\w*blob)/, 'binary'],
  [/^(n?(var|bp)?char|character|\w*text\b|clob)/, 'text'],
];

export function kindOf(type: string): ColumnKind {
  return KINDS.find(([pattern]) => pattern.test(type))?.[1] ?? 'other';
}

/** Only PostgreSQL fails on an integer that is out of range; the others just find nothing. */
export function integerLimit(type: string, dialect: SqlDialect): bigint {
  if (dialect !== 'postgres') return dialect === 'mysql' ? 2n ** 64n : 2n ** 63n;
  return 2n ** (type === 'smallint' ? 15n : type === 'integer' ? 31n : 63n);
}

const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;
const DATE = /^\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d(\.\d{1,6})?)?(Z|[+-]\d\d(:?\d\d)?)?)?$/;
const BOOLEANS = new Map([
  ['true', true],
  ['1', true],
  ['false', false],
  ['0', false],
]);

/**
 * The parameter that compares exactly with this column, or `undefined` if the column cannot hold
 * the value. Left to itself, MySQL finds every address equal to 0, and 1 equal to '1abc'.
 */
export function fit(column: Column, stored: unknown, db: Database): unknown {
  const { dialect } = db;
  if (stored instanceof Date)
    return column.kind === 'date' && !Number.isNaN(stored.getTime()) ? db.date(stored) : undefined;
  if (stored instanceof Uint8Array) {
    if (column.kind === 'bit') return fit(column, BigInt(`0x0${Buffer.from(stored).toString('hex')}`), db);
    return column.kind === 'binary' ? Buffer.from(stored) : undefined;
  }
  if (!isScalar(stored)) return undefined;
  const text = String(stored);
  // NUL and half a surrogate pair would be refused, cut off or replaced on the way.
  if (text.includes('\0') || /\p{Surrogate}/u.test(text)) return undefined;

  switch (column.kind) {
    case 'integer':
      return fitInteger(stored, column.limit);
    case 'boolean': {
      const truth = BOOLEANS.get(text);
      return truth === undefined || dialect === 'postgres' ? truth : Number(truth);
    }
    case 'bit': {
      if (dialect !== 'postgres') return fitInteger(stored, column.limit);
      const bits = typeof stored === 'boolean' ? String(Number(stored)) : text;
      return /^[01]+$/.test(bits) ? bits : undefined;
    }
    case 'decimal':
      return typeof stored === 'number' || /^-?\d{1,65}(\.\d{1,38})?$/.test(text) ? text : undefined;
    case 'uuid':
      return UUID.test(text) ? text.toLowerCase() : undefined;
    case 'date':
      return isRealDate(text) ? text : undefined;
    case 'binary':
      return typeof stored === 'string' ? Buffer.from(stored) : undefined;
    default:
      // A SQLite column without a type converts nothing, so a number must stay one.
      if (column.kind === 'other' && dialect === 'sqlite' && typeof stored === 'number') return stored;
      return typeof stored === 'boolean' ? undefined : text;
  }
}

const CAST_KINDS: ColumnKind[] = ['uuid', 'date', 'decimal', 'native'];

/** Binds values of this column. `Where` compares one of the kind `other` as text, and so needs no cast there. */
export function binderOf({ cast, kind }: Column, bind: Bind, purpose?: 'where'): Bind {
  if (!cast || !(CAST_KINDS.includes(kind) || cast.endsWith('citext') || (kind === 'other' && !purpose)))
    return bind;
  return (value) =>
    value instanceof Date
      ? bind(value)
      : `${bind(value)}::${cast}${Array.isArray(value) && purpose ? '[]' : ''}`;
}

/** Whether the column would keep all of it. Outside strict mode, MySQL cuts off the rest without an error. */
export function fits({ capacity }: Column, stored: unknown): boolean {
  if (typeof stored === 'string') return stored.length <= capacity || Array.from(stored).length <= capacity;
  return !(stored instanceof Uint8Array) || stored.length <= capacity;
}

/** `Date` would take the 31st of February for a day in March. */
function isRealDate(text: string): boolean {
  if (!DATE.test(text)) return false;
  const day = text.slice(0, 10);
  const [hours = 0, minutes = 0, seconds = 0] = text
    .slice(11, 19)
    .split(/[^\d:]/)[0]!
    .split(':')
    .map(Number);
  return new Date(day).toJSON()?.startsWith(day) === true && hours < 24 && minutes < 60 && seconds < 60;
}

function fitInteger(value: string | number | bigint | boolean, limit: bigint): number | bigint | undefined {
  if (typeof value === 'boolean') return Number(value);
  if (typeof value === 'number' ? !Number.isSafeInteger(value) : !/^-?\d{1,20}$/.test(String(value)))
    return undefined;
  const integer = BigInt(value);
  if (integer < -limit || integer >= limit) return undefined;
  return Number.isSafeInteger(Number(integer)) ? Number(integer) : integer;
}
