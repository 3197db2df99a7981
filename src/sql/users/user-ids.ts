import { isDeepStrictEqual } from 'node:util';
import { fromUserKey, toStoredKey, toUserKey } from '../../providers/user-key.js';
import type { UserRows } from './user-rows.js';
import { isValueOf } from './values.js';

/** What to look for in the id column, or `undefined` if this is nobody's id. */
export function parameterOfId(rows: UserRows, id: unknown): unknown {
  if (isObjectValue(rows, id)) return rows.idParameter(id);
  // An ObjectId and its like are found by their text. `true` has no key, and so is not user 1.
  const key = toUserKey(id);
  return key === null ? undefined : rows.idParameter(typeof id === 'object' ? fromUserKey(key) : id);
}

/** An id that its text would not find again, such as a value object or a date, is kept in its stored form. */
export function keyOfId(rows: UserRows, id: unknown): string | null {
  const key = toUserKey(id);
  const stored = isObjectValue(rows, id) ? rows.idParameter(id) : undefined;
  if (stored === undefined) return key;
  const findsRow = key !== null && isDeepStrictEqual(rows.idParameter(fromUserKey(key)), stored);
  return findsRow ? key : toStoredKey(stored);
}

function isObjectValue(rows: UserRows, id: unknown): boolean {
  return typeof id === 'object' && isValueOf(rows.layout.id, id);
}
