import type { Value } from '../../../contracts/app-table.js';
import { plainInteger } from '../../../providers/plain-ids.js';
import { textOf } from './values.js';

/** What features see of a stored value. */
export function plainOf(stored: unknown): Value {
  const text = textOf(stored) ?? '';
  const { _bsontype: type = typeof stored } = (stored ?? {}) as { _bsontype?: string };
  return ['number', 'bigint', 'Long', 'Int32', 'Double', 'Decimal128'].includes(type)
    ? plainInteger(text)
    : text;
}
