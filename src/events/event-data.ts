import { quoted } from '../support/log-once.js';

/** Details of an event, which the audit log keeps. Flat, and at most 1,024 characters as JSON. Put no secret in it. */
export type AuthEventData = Record<string, string | number | boolean | null>;

const MAX_LENGTH = 1024;

/** @internal A copy, so that the caller's later changes do not reach an entry that is still waiting to be written. */
export function readEventData(data: unknown): AuthEventData {
  // Not `instanceof`, nor a comparison with `Object.prototype`: Jest runs an app in a realm of its own.
  if (Object.prototype.toString.call(data) !== '[object Object]')
    throw new TypeError('"data" must be a plain object, such as { invoiceId: 7 }.');
  const fields = Object.entries(data as object).filter(([, value]) => value !== undefined);
  for (const [key, value] of fields)
    if (!isPlainValue(value))
      throw new TypeError(`${quoted(key)} in "data" must be text, a finite number, true, false or null.`);
  const copy = Object.fromEntries(fields) as AuthEventData;
  const { length } = JSON.stringify(copy);
  if (length > MAX_LENGTH)
    throw new TypeError(`"data" has ${length} characters as JSON, and may have ${MAX_LENGTH} at most.`);
  return copy;
}

const isPlainValue = (value: unknown) =>
  value === null || typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value);
