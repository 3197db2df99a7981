import { isOperator, isScalar } from '../../../providers/credentials.js';
import {
  isSameAddress,
  isSameInLowerCase,
  looksAlike,
  looseKey,
  spellingsOf,
} from '../../../support/spelling.js';
import type { Row } from '../database.js';
import { tried } from '../../../support/tried.js';
import { isPlainObject, valuesAt, type Field, type UserModel } from './fields.js';
import { storedFormOf } from './values.js';

/** One condition of a look-up by credentials. */
export class Match {
  /** `undefined` if it matches nobody. */
  readonly filter: Row | undefined;
  /** Empty unless text is compared, which alone can be spelt in several ways. */
  private readonly texts: string[] = [];
  /** "007" finds the number 7, and is yet another value. */
  private readonly isPadded: boolean = false;

  constructor(
    private readonly model: UserModel,
    readonly field: Field,
    given: unknown,
    /** Whether `caseInsensitive` lists the field. */
    readonly ignoresCase: boolean,
  ) {
    const values = [given].flat();
    this.filter = filterOf(model, field, given);
    if (!this.filter || !values.every(isScalar)) return;
    if (field.type.instance === 'String') {
      this.texts = values.map(String);
      this.filter = { [field.path]: { $in: this.stored(this.texts.flatMap(spellingsOf)) } };
    } else if (field.type.instance === 'Mixed') this.texts = values.filter((one) => typeof one === 'string');
    else
      this.isPadded = field.type.instance === 'Number' && values.every((one) => /^-?0\d/.test(String(one)));
  }

  /** 0 for a document that is spelt as typed, 1 for one that needed tidying, and 2 for any other. */
  rankOf(row: Row): number {
    const holds = (texts: unknown[]) => this.some(row, texts, (held, stored) => held === stored);
    return holds(this.texts) ? 0 : holds(this.texts.map((text) => spellingsOf(text)[1])) ? 1 : 2;
  }

  /** For a typed name. The throttle must count it as the stored one, or its answer would show that the account exists. */
  isCountedAlike(row: Row): boolean {
    return this.some(
      row,
      this.texts.flatMap(spellingsOf),
      (held, stored) => looseKey(held) === looseKey(stored),
    );
  }

  /** For a value that nobody typed. A collation, a setter or our own tidying may have found what only looks like it. */
  isExact(row: Row): boolean {
    if (this.texts.length === 0) return !this.isPadded;
    return this.texts.some((text) => {
      const spellings = spellingsOf(text).filter((one) => isSameAddress(one as string, text));
      return this.some(row, spellings, (held, stored) => {
        // A setter may ignore case, as `caseInsensitive` does. One that folds more would let a look-alike in.
        if (looksAlike(held, text) && !isSameInLowerCase(held, text)) return false;
        return this.ignoresCase ? isSameInLowerCase(held, stored) : isSameAddress(held, stored);
      });
    });
  }

  private some(row: Row, texts: unknown[], test: (held: string, stored: string) => boolean): boolean {
    if (texts.length === 0) return true;
    const stored = this.stored(texts).map(String);
    return valuesAt(row, this.field.path).some((held) => stored.some((one) => test(String(held), one)));
  }

  private stored(values: unknown[]): unknown[] {
    const stored = [...new Set(values)].map((one) => storedFormOf(this.model, this.field, one));
    return [...new Set(stored)].filter((one) => one !== undefined);
  }
}

/** For a value, a list of them, or an operator. `undefined` if it matches nobody. */
export function filterOf(model: UserModel, field: Field, given: unknown): Row | undefined {
  if (isOperator(given) && given.type === 'isNull') return { [field.path]: null };
  if (isTrusted(given)) {
    const caster = field.type as unknown as { castForQuery(operator: string, value: unknown): unknown };
    // The driver would send `undefined` as `null`, or leave it out, and "not that" would be everybody.
    const cast = Object.entries(given).map(([operator, value]) => [
      operator,
      [value].flat().includes(undefined) ? undefined : tried(() => caster.castForQuery(operator, value)),
    ]);
    const isUsable = cast.length > 0 && cast.every(([, value]) => value !== undefined);
    return isUsable ? { [field.path]: Object.fromEntries(cast) } : undefined;
  }
  const values: unknown[] = Array.isArray(given) ? given : [given];
  if (values.some((one) => one === null || one === undefined || Array.isArray(one) || isPlainObject(one)))
    return undefined;
  const stored = values.map((one) => storedFormOf(model, field, one)).filter((one) => one !== undefined);
  return stored.length > 0 ? { [field.path]: { $in: stored } } : undefined;
}

/** `mongoose.trusted()` marks an object with a symbol, which no request body can hold. */
function isTrusted(value: unknown): value is Row {
  return (
    isPlainObject(value) &&
    Object.getOwnPropertySymbols(value).some(({ description }) => description === 'mongoose#trustedSymbol')
  );
}
