import type { Database } from '../database.js';
import {
  isSameAddress,
  isSameInLowerCase,
  looksAlike,
  looseKey,
  spellingsOf,
} from '../../support/spelling.js';
import { meetsCondition } from '../../providers/credentials.js';
import type { Folding } from '../../providers/typed-name.js';
import { tried } from '../../support/tried.js';
import type { Column } from './column.js';
import { isValueObject, parameterOf, textOf } from './values.js';

/** One condition of a look-up, and what a row that the database found holds for it. */
export interface Comparison {
  db: Database;
  column: Column;
  folding: Folding;
  /** Whether `caseInsensitive` lists the column. */
  ignoresCase: boolean;
  given: unknown;
  stored: unknown;
}

/** For a value that nobody typed. A collation, a transformer or our own tidying may have found what only looks like it. */
export function isExactMatch(comparison: Comparison): boolean {
  const { db, column, given, stored } = comparison;
  return meetsCondition(given, stored, (value) => {
    if (column.kind === 'integer' && !column.transformed) return !/^-?0\d/.test(String(value));
    const text = isValueObject(value) ? textOf(db, column, value) : value;
    if (typeof text !== 'string') return isStored(comparison, value);
    if (column.transformed && isFoldedByTransformer(comparison, text)) return false;
    const spellings = spellingsOf(text).filter((one) => isSameAddress(one as string, text));
    return [value, ...spellings].some((spelling) => isStored(comparison, spelling));
  });
}

/** For a typed name. The throttle must count it as the stored one, or its answer would show that the account exists. */
export function isCountedAlike(comparison: Comparison): boolean {
  const { column, folding, given } = comparison;
  const held = storedText(comparison);
  if (held === undefined || column.transformed || folding === 'exact') return true;
  return meetsCondition(
    given,
    held,
    (value) => typeof value !== 'string' || looseKey(value) === looseKey(held),
  );
}

/** In the stored form, since a transformer may hide the text. */
function isStored(comparison: Comparison, value: unknown): boolean {
  const { db, column, ignoresCase, stored } = comparison;
  const parameter = parameterOf(db, column, value);
  if (parameter instanceof Uint8Array) return Buffer.from(parameter).equals(Buffer.from(stored as Buffer));
  const held = storedText(comparison);
  if (held === undefined) return true;
  if (typeof parameter !== 'string') return false;
  return ignoresCase ? isSameInLowerCase(held, parameter) : isSameAddress(held, parameter);
}

/** A transformer may ignore case, as `caseInsensitive` does. One that folds more would let a look-alike in. */
function isFoldedByTransformer({ db, column, stored }: Comparison, text: string): boolean {
  const shown = tried(() => textOf(db, column, column.hydrate(stored)));
  return typeof shown === 'string' && looksAlike(shown, text) && !isSameInLowerCase(shown, text);
}

/** `undefined` for a column that holds no text, such as a date or a UUID, whose values have several spellings. */
function storedText({ column, stored }: Comparison): string | undefined {
  if (!['text', 'enum', 'other'].includes(column.kind)) return undefined;
  const text = stored instanceof Uint8Array ? Buffer.from(stored).toString() : stored;
  if (typeof text !== 'string') return undefined;
  // PostgreSQL pads a char(n).
  return column.type === 'character' ? text.trimEnd() : text;
}
