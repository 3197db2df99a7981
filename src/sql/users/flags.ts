import type { Database } from '../database.js';
import { DATE_NAME, isTruth } from '../../providers/truth.js';
import { tried } from '../../support/tried.js';
import type { Column } from './column.js';
import { isValueObject } from './values.js';

/** Whether a flag is on, or a date is filled in. Drivers give an empty one in many forms that JavaScript finds true. */
export function isSet(column: Column, value: unknown): boolean {
  return isTruth(isValueObject(value) ? tried(() => column.toStored(value)) : value);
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
