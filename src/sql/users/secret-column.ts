import type { Row } from '../database.js';
import { tried } from '../../support/tried.js';
import type { Column } from './column.js';
import { isValueObject, storedFormOf } from './values.js';

/** A hash or a token. The two forms differ only under a transformer, such as one that encrypts, and in a binary column. */
export interface Secret {
  value: string;
  stored: string | Buffer;
}

export function readSecret(row: Row, column: Column | undefined): Secret | undefined {
  const stored = column && storable(row[column.name]);
  if (!column || !stored?.length) return undefined;
  // A CHAR column pads with spaces, a BINARY one with NULs.
  return { value: plainOf(column, stored).replace(/[\s\0]+$/, ''), stored };
}

/** Uses the transformer only if it can be undone: one that hashes passwords would hash our hash. */
export function secretFor(value: string, column: Column): Secret {
  const stored = storable(storedFormOf(column, value));
  return { value, stored: stored && tried(() => plainOf(column, stored)) === value ? stored : value };
}

function storable(value: unknown): string | Buffer | undefined {
  return value instanceof Uint8Array ? Buffer.from(value) : typeof value === 'string' ? value : undefined;
}

function plainOf(column: Column, stored: string | Buffer): string {
  const read = column.fromStored(stored);
  const inner = isValueObject(read) ? (read as { value?: unknown }).value : read;
  return String(storable(inner) ?? stored);
}
