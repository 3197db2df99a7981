import { isDeepStrictEqual } from 'node:util';
import type { Database } from '../database.js';
import { isScalar } from '../../providers/credentials.js';
import { StoredId } from '../../providers/user-key.js';
import { tried } from '../../support/tried.js';
import { fit, type Column } from './column.js';

export function isValueObject(value: unknown): value is object {
  return (
    typeof value === 'object' && value !== null && !(value instanceof Date || value instanceof Uint8Array)
  );
}

/** Whether this may stand for a value of the column. A plain object may come from a request body, so it must be exactly one. */
export function isValueOf(column: Column, value: unknown): boolean {
  if (!isValueObject(value)) return isScalar(value) || value instanceof Date || value instanceof Uint8Array;
  if (value instanceof StoredId) return true;
  if (!column.transformed) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  if (![Object.prototype, Array.prototype, null].includes(prototype as object)) return true;
  return isDeepStrictEqual(
    tried(() => column.fromStored(column.toStored(value))),
    value,
  );
}

/** What to compare the column with, or `undefined` if it cannot hold the value. */
export function parameterOf(db: Database, column: Column, value: unknown): unknown {
  const stored = storedFormOf(column, value);
  return fit(column, isValueObject(stored) ? tried(() => column.encode(stored)) : stored, db);
}

/** What to write, given a value that has passed the transformer. The database is left to refuse a wrong one. */
export function writableOf(db: Database, column: Column, stored: unknown): unknown {
  const encoded = typeof stored === 'object' && stored !== null ? column.encode(stored) : stored;
  return fit(column, encoded, db) ?? (encoded instanceof Date ? db.date(encoded) : encoded);
}

/** Through the transformer. Where that expects a value object, it also takes the object's text, which is all that a form has. */
export function storedFormOf(column: Column, value: unknown): unknown {
  if (value instanceof StoredId) return value.stored;
  if (!column.transformed) return value;
  const to = (one: unknown) => tried(() => column.toStored(one));
  const from = (one: unknown) => (one === undefined ? undefined : tried(() => column.fromStored(one)));
  const direct = to(value);
  if (!isScalar(value)) return value === null ? (direct ?? null) : direct;

  const isSensible = direct !== undefined && direct !== null && !isDebris(direct, value);
  const read = isSensible ? from(direct) : undefined;
  if (read !== undefined && !isValueObject(read)) return direct;
  const object = from(value);
  const rebuilt = isValueObject(object) ? to(object) : undefined;
  const spellsValue = (stored: unknown) => textsOf(from(stored)).some((text) => isSameText(text, value));
  const found = [isSensible ? direct : undefined, rebuilt, to({ value })].find(spellsValue);
  return (
    found ?? (isSensible ? direct : isScalar(rebuilt) && isSameText(rebuilt, value) ? rebuilt : undefined)
  );
}

/** The text that a person would type for a value of the column, or `null` if it has none. */
export function textOf(db: Database, column: Column, value: unknown): string | null {
  const stored = parameterOf(db, column, value);
  const texts = [...textsOf(value), ...(isValueObject(value) && isScalar(stored) ? [String(stored)] : [])];
  // A value object's `toString` may be meant for logs, so prefer the text that finds the row again.
  const findsRow = (text: string) => isDeepStrictEqual(parameterOf(db, column, text), stored);
  return (texts.length > 1 ? texts.find(findsRow) : undefined) ?? texts[0] ?? null;
}

function textsOf(value: unknown): string[] {
  if (value instanceof Uint8Array) return [Buffer.from(value).toString()];
  if (!isValueObject(value)) return isScalar(value) ? [String(value)] : [];
  const { toString, value: inner } = value as { toString?: () => unknown; value?: unknown };
  const described = toString === Object.prototype.toString ? undefined : tried(() => toString?.call(value));
  const fields: unknown[] = Object.values(value);
  return [inner, described, fields.length === 1 ? fields[0] : undefined].filter(isScalar).map(String);
}

/** What a transformer makes of text when it reads the fields of an object. */
function isDebris(stored: unknown, given: unknown): boolean {
  if (typeof stored !== 'string') return Number.isNaN(stored);
  return stored === '' ? given !== '' : stored.includes('undefined') && !/undefined/i.test(String(given));
}

function isSameText(a: unknown, b: unknown): boolean {
  return String(a).trim().toLowerCase() === String(b).trim().toLowerCase();
}
