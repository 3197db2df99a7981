import type { Value } from '../../contracts/app-table.js';
import { INTEGER, plainInteger, plainText } from '../../providers/plain-ids.js';
import { tried } from '../../support/tried.js';
import type { Database } from '../database.js';
import { fit, type Column } from './column.js';
import { idText } from './user-rows.js';
import { parameterOf, textOf } from './values.js';

/** What features see of a stored value. Bytes are in hex, unless a transformer gives them a text that finds them again. */
export function plainOf(db: Database, column: Column, stored: unknown): Value {
  let text = stored instanceof Uint8Array ? Buffer.from(stored).toString('hex') : String(stored);
  // PostgreSQL pads a char(n), and MySQL drops the spaces at its end.
  if (db.dialect !== 'sqlite' && /^(character$|char\()/.test(column.type)) text = text.trimEnd();
  const plain = ['integer', 'decimal'].includes(column.kind) ? plainInteger(text) : text;
  if (!column.transformed) return plain;
  const read = tried(() => column.fromStored(fit(column, stored, db)));
  const shown = read instanceof Uint8Array ? null : textOf(db, column, read);
  if (shown === null || shown === text) return plain;
  return idText(parameterOf(db, column, shown)) === idText(stored) ? shown : plain;
}

/** The parameter whose `plainOf` has this very text, or `undefined`. So "07" is not 7, and a UUID has one spelling. */
export function storedOf(db: Database, column: Column, value: unknown): unknown {
  const text = plainText(value);
  if (text === undefined || (column.kind === 'decimal' && !INTEGER.test(text))) return undefined;
  const direct = fit(column, column.kind === 'binary' ? Buffer.from(text, 'hex') : text, db);
  return [direct, column.transformed ? parameterOf(db, column, text) : undefined].find(
    (stored) => stored !== undefined && String(plainOf(db, column, stored)) === text,
  );
}
