import type { Dialect } from '../../store/sql/database.js';
import { isScalar, type Folding } from '../credentials.js';

export type ColumnKind =
  'text' | 'integer' | 'decimal' | 'boolean' | 'uuid' | 'date' | 'binary' | 'enum' | 'other';

export interface Column {
  name: string;
  /** Quoted, for SQL. */
  sql: string;
  kind: ColumnKind;
  /** An integer column holds `-limit <= value < limit`. */
  limit: bigint;
  folding: Folding;
  nullable: boolean;
  primary: boolean;
  selfUpdating: boolean;
  /** These apply the entity's transformer, if the column has one. */
  toStored(value: unknown): unknown;
  fromStored(value: unknown): unknown;
}

const KINDS: [RegExp, ColumnKind][] = [
  [/\[\]$/, 'other'],
  [/^(enum|set)\(/, 'enum'],
  [/^(unsigned )?(tiny|small|medium|big ?)?int(eger|\d)?\b/, 'integer'],
  [/^bool/, 'boolean'],
  [/^(numeric|decimal|real|double|float)/, 'decimal'],
  [/^uuid/, 'uuid'],
  [/^(date|timestamp)/, 'date'],
  [/^(bytea|(var)?binary|\w*blob)/, 'binary'],
  [/^(n?(var|bp)?char|character|\w*text\b|clob)/, 'text'],
];

export function kindOf(type: string): ColumnKind {
  return KINDS.find(([pattern]) => pattern.test(type))?.[1] ?? 'other';
}

/** Only PostgreSQL fails on an integer that is out of range; the others just find nothing. */
export function integerLimit(type: string, dialect: Dialect): bigint {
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
export function fit(column: Column, stored: unknown, dialect: Dialect): unknown {
  if (stored instanceof Uint8Array) return column.kind === 'binary' ? Buffer.from(stored) : undefined;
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
    case 'decimal':
      return /^-?\d{1,38}(\.\d{1,38})?$/.test(text) ? text : undefined;
    case 'uuid':
      return UUID.test(text) ? text.toLowerCase() : undefined;
    case 'date':
      return DATE.test(text) && !Number.isNaN(Date.parse(text.slice(0, 10))) ? text : undefined;
    case 'binary':
      return typeof stored === 'string' ? Buffer.from(stored) : undefined;
    default:
      // A SQLite column without a type converts nothing, so a number must stay one.
      if (column.kind === 'other' && dialect === 'sqlite' && typeof stored === 'number') return stored;
      return typeof stored === 'boolean' ? undefined : text;
  }
}

function fitInteger(value: string | number | bigint | boolean, limit: bigint): number | bigint | undefined {
  if (typeof value === 'boolean') return Number(value);
  if (typeof value === 'number' ? !Number.isSafeInteger(value) : !/^-?\d{1,20}$/.test(String(value)))
    return undefined;
  const integer = BigInt(value);
  if (integer < -limit || integer >= limit) return undefined;
  return Number.isSafeInteger(Number(integer)) ? Number(integer) : integer;
}
