import { AuthException } from '../support/errors.js';
import type { AuditQuery } from './audit-log.js';

const MAX_LIMIT = 1000;

/** These often come straight from a query string. `before` is in milliseconds. */
export function readPaging({ before, limit = 50 }: AuditQuery): { before?: number; limit: number } {
  const count = typeof limit === 'string' ? Number(limit) : limit;
  if (!Number.isInteger(count) || count < 1 || count > MAX_LIMIT)
    throw new AuthException('invalid_audit_query', `"limit" must be a whole number from 1 to ${MAX_LIMIT}.`);
  if (before === undefined || before === null) return { limit: count };
  const time = timeOf(typeof before === 'object' && 'at' in before ? before.at : before);
  if (Number.isSafeInteger(time)) return { before: time, limit: count };
  throw new AuthException(
    'invalid_audit_query',
    '"before" must be an entry, or its "at" as a Date or ISO text.',
  );
}

function timeOf(value: unknown): number {
  if (value instanceof Date) return value.getTime();
  if (typeof value === 'number') return value;
  if (typeof value !== 'string') return NaN;
  if (/^\d+$/.test(value)) return Number(value);
  // Date.parse takes other forms too, which have lost the milliseconds and would skip entries.
  return /^\d{4}-\d\d-\d\d(T|$)/.test(value) ? Date.parse(value) : NaN;
}
