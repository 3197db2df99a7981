import type { Database } from '../database.js';
import { DAY } from '../../support/duration.js';
import type { Column } from './column.js';
import { isValueObject, tried } from './values.js';

const YES = /^(t|true|y|yes|on|verified|confirmed|active)$/i;
const DATE_NAME = /(_at|_on|[a-z]At|[a-z]On|[dD]ate|[tT]ime|[tT]imestamp)$/;

/** Whether a flag is on, or a date is filled in. Drivers give an empty one in many forms that JavaScript finds true. */
export function isSet(column: Column, value: unknown): boolean {
  return isTruth(isValueObject(value) ? tried(() => column.toStored(value)) : value);
}

function isTruth(value: unknown): boolean {
  // MySQL's zero date arrives as an invalid date or as 1899. Apps also write the epoch, in any time zone.
  if (value instanceof Date) return value.getTime() > DAY;
  if (value instanceof Uint8Array) return value.some((byte) => byte !== 0) && String(value) !== '0';
  if (typeof value === 'number' || typeof value === 'bigint') return value > 0;
  if (typeof value !== 'string') return value === true;
  const text = value.trim();
  if (/^-?[\d.]*$/.test(text)) return Number(text) > 0;
  return YES.test(text) || (/\b\d{4}\b/.test(text) && !text.startsWith('0000') && isTruth(new Date(text)));
}

/** What to store to turn the column on or off. For a date, that is now or NULL. */
export function storedFlag(db: Database, column: Column, on: boolean): unknown {
  const now = new Date(Math.floor(Date.now() / 1000) * 1000);
  const holdsDate = column.kind === 'date' || DATE_NAME.test(column.name);
  if (column.transformed) {
    const date = on ? now : null;
    for (const value of holdsDate ? [date, on] : [on, date]) {
      const stored = tried(() => column.toStored(value));
      if (stored === undefined || (stored === null && !column.nullable) || stored === value) continue;
      const read = tried(() => column.fromStored(stored));
      if (typeof read === typeof value && isSet(column, read) === on) return stored;
    }
  }
  if (column.labels.length > 0) return column.labels.find((label) => isTruth(label) === on) ?? null;
  if (!on && holdsDate && column.nullable) return null;
  switch (column.kind) {
    case 'date':
      return on ? now : db.dialect === 'mysql' ? '0000-00-00' : new Date(0);
    case 'integer':
      if (!on || !holdsDate || /^(tiny|small|medium)/.test(column.type)) return Number(on);
      return column.type.startsWith('bigint') ? now.getTime() : now.getTime() / 1000;
    case 'boolean':
    case 'bit':
      return on;
    case 'binary':
      return Buffer.from([Number(on)]);
    case 'text':
      if (on && holdsDate && column.capacity >= 20) return now.toISOString().replace('.000', '');
      return String(Number(on));
    default:
      return Number(on);
  }
}
