import type { UserId } from '../contracts/user-provider.js';
import { digest } from '../support/secrets.js';

/** An id as text that keeps its type through JSON: one letter for the type, then the value. */
export function toUserKey(id: unknown): string | null {
  if (typeof id === 'string') return id === '' ? null : `s${id}`;
  if (typeof id === 'number') return Number.isFinite(id) ? `n${id}` : null;
  if (typeof id === 'bigint') return `b${id}`;
  if (id instanceof Uint8Array) return `x${Buffer.from(id).toString('hex')}`;
  if (typeof id !== 'object' || id === null || Array.isArray(id) || id instanceof Date) return null;
  // An ObjectId and its like describe themselves; an object from a request body does not.
  const { toString } = id as { toString?: unknown };
  return typeof toString === 'function' && toString !== Object.prototype.toString
    ? toUserKey(toString.call(id))
    : null;
}

/** An id as its column holds it, which must not pass through the entity's transformer again. */
export class StoredId {
  constructor(readonly stored: unknown) {}
}

/** As `toUserKey`, with the letter in upper case. */
export function toStoredKey(stored: unknown): string | null {
  if (stored instanceof Date) return `D${stored.toISOString()}`;
  const key = toUserKey(typeof stored === 'boolean' ? String(stored) : stored);
  return key && key[0]!.toUpperCase() + key.slice(1);
}

export function fromUserKey(key: string): UserId {
  // Only our table providers make such keys, and only they are handed the result.
  if (/^[SNBXD]/.test(key)) {
    const stored =
      key[0] === 'D' ? new Date(key.slice(1)) : fromUserKey(key[0]!.toLowerCase() + key.slice(1));
    return new StoredId(stored) as unknown as UserId;
  }
  const value = key.slice(1);
  if (key[0] === 'n') return Number(value);
  if (key[0] === 'b') return BigInt(value);
  return key[0] === 'x' ? Buffer.from(value, 'hex') : value;
}

/** Stands for a user in a record's `id` or `owner`. `name` is that of their provider or of their table. */
export function ownerId(name: string, userKey: string): string {
  return digest(`${name}:${userKey.slice(1)}`);
}

/** A driver may give the same id as 1 or as '1'. */
export function isSameUser(a: string, b: string): boolean {
  return a.slice(1) === b.slice(1);
}
