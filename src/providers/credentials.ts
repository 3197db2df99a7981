import { MAX_CREDENTIAL_LENGTH } from '../hashing/password-limits.js';
import { AuthException } from '../support/errors.js';
import type { Credentials } from '../contracts/user-provider.js';

const MAX_KEYS = 32;
const MAX_LIST = 100;

export type Condition = [key: string, value: unknown];

/** Takes what a request body may hold, and refuses oversized input before any work is done on it. */
export function readCredentials(input: unknown): Credentials {
  if (typeof input !== 'object' || input === null || Array.isArray(input)) return {};
  const entries = Object.entries(input);
  if (entries.length > MAX_KEYS) throw tooLarge(`Credentials have at most ${MAX_KEYS} keys.`);
  for (const [key, value] of entries) {
    const values: unknown[] = Array.isArray(value) ? value : [value];
    if (values.length > MAX_LIST) throw tooLarge(`A list has at most ${MAX_LIST} values.`);
    if ([key, ...values].some((one) => typeof one === 'string' && one.length > MAX_CREDENTIAL_LENGTH)) {
      throw tooLarge(`A credential has at most ${MAX_CREDENTIAL_LENGTH} characters.`);
    }
  }
  return Object.fromEntries(entries);
}

function tooLarge(message: string): AuthException {
  return new AuthException('credentials_too_large', message);
}

export function conditionsOf(credentials: Credentials): Condition[] {
  return Object.entries(credentials).filter(([key]) => !/password/i.test(key));
}

/** The credentials as events may show them. */
export function withoutSecrets(credentials: Credentials): Credentials {
  const shown = conditionsOf(credentials).filter(([key]) => !/token|secret|pass|pw/i.test(key));
  // An object could hide a password of its own.
  return Object.fromEntries(shown.filter(([, value]) => [value].flat().every(isScalar)));
}

export function isScalar(value: unknown): value is string | number | bigint | boolean {
  return typeof value === 'number'
    ? Number.isFinite(value)
    : ['string', 'bigint', 'boolean'].includes(typeof value);
}

/** A condition such as `IsNull()`, in the form that TypeORM gives it. */
export interface Operator {
  readonly type: string;
  readonly value: unknown;
  readonly child?: Operator;
  readonly getSql?: (column: string) => string;
  readonly objectLiteralParameters?: Record<string, unknown>;
}

/** An operator is known by a symbol, which no request body can hold. */
export function isOperator(value: unknown): value is Operator {
  const mark = (value as { '@instanceof'?: unknown } | null | undefined)?.['@instanceof'];
  return mark === Symbol.for('FindOperator') || mark === Symbol.for('EqualOperator');
}

/** Whether there are conditions, and each is one that could match somebody. */
export function canMatch(conditions: Condition[]): boolean {
  const usable = (value: unknown) =>
    Array.isArray(value) ? value.length > 0 && value.every(isScalar) : isScalar(value);
  return conditions.length > 0 && conditions.every(([, value]) => usable(value) || isOperator(value));
}

/**
 * Whether a row that the database has found still meets a condition, if `equals` says which values equal the stored one.
 * An operator that is no plain comparison, such as `Like`, is taken at the database's word.
 */
export function meetsCondition(
  given: unknown,
  stored: unknown,
  equals: (value: unknown) => boolean,
): boolean {
  const meets = (part: unknown) => meetsCondition(part, stored, equals);
  if (Array.isArray(given)) return given.some(meets);
  if (!isOperator(given)) return equals(given);
  const value: unknown = given.child ?? given.value;
  if (given.type === 'isNull') return stored === null;
  if (given.type === 'and') return (value as unknown[]).every(meets);
  return ['equal', 'in', 'or'].includes(given.type) ? meets(value) : true;
}
