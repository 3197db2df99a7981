import { DAY } from '../support/duration.js';

const YES = /^(t|true|y|yes|on|verified|confirmed|active)$/i;
/** Of a column that holds a time, whatever its type. */
export const DATE_NAME = /(_at|_on|[a-z]At|[a-z]On|[dD]ate|[tT]ime|[tT]imestamp)$/;

/** Whether a stored flag is on, or a date is filled in. */
export function isTruth(value: unknown): boolean {
  // MySQL's zero date arrives as an invalid date or as 1899. Apps also write the epoch, in any time zone.
  if (value instanceof Date) return value.getTime() > DAY;
  if (value instanceof Uint8Array) return value.some((byte) => byte !== 0) && String(value) !== '0';
  if (typeof value === 'number' || typeof value === 'bigint') return value > 0;
  if (typeof value !== 'string') return value === true;
  const text = value.trim();
  if (/^-?[\d.]*$/.test(text)) return Number(text) > 0;
  return YES.test(text) || (/\b\d{4}\b/.test(text) && !text.startsWith('0000') && isTruth(new Date(text)));
}
