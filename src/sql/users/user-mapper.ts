import type { Row } from '../database.js';
import type { Column } from './column.js';

/** Makes user objects of rows. */
export interface UserMapper<U> {
  /** The columns that it reads. */
  readonly columns: Column[];
  /** A new object on each call, made in the caller's async context; `undefined` for a row that has just gone. */
  toUser(row: Row): Promise<U | undefined> | U;
  /** For a mapper with a query of its own: as `toUser`, by the id's parameter, so that it need not wait for the row. */
  byId?(parameter: unknown): Promise<U | undefined>;
  /** Whether that query may depend on the request. */
  dependsOnRequest?: boolean;
  idOf(user: U): unknown;
}

/** Requests may share a row, but nothing that they could change. */
export function ownCopy(
  value: unknown,
  copyBytes = (bytes: Uint8Array): Uint8Array => Buffer.from(bytes),
): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (value instanceof Date) return new Date(value);
  if (value instanceof Uint8Array) return copyBytes(value);
  if (Array.isArray(value)) return value.map((inner) => ownCopy(inner, copyBytes));
  const copy = Object.fromEntries(
    Object.entries(value).map(([key, inner]) => [key, ownCopy(inner, copyBytes)]),
  );
  return Object.setPrototypeOf(copy, Object.getPrototypeOf(value) as object | null) as unknown;
}
