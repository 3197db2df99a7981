import type { Row } from '../../store/sql/database.js';
import type { Column } from './column.js';

/** Makes user objects of rows. */
export interface UserMapper<U> {
  /** The columns that it reads. */
  readonly columns: Column[];
  /** A new object for each row, also where a row comes twice; `undefined` for one that has just gone. */
  toUsers(rows: Row[]): Promise<(U | undefined)[]>;
  idOf(user: U): unknown;
}

/** Requests may share a row, but nothing that they could change. */
export function ownCopy(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (value instanceof Date) return new Date(value);
  if (value instanceof Uint8Array) return Buffer.from(value);
  if (Array.isArray(value)) return value.map(ownCopy);
  const copy = Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, ownCopy(inner)]));
  return Object.setPrototypeOf(copy, Object.getPrototypeOf(value) as object | null) as unknown;
}
