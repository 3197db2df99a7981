import { domainToASCII, domainToUnicode } from 'node:url';
import type { FindOperator } from 'typeorm';
import { MAX_CREDENTIAL_LENGTH } from '../hashing/password-limits.js';
import { AuthException } from '../support/errors.js';
import type { Credentials } from './user-provider.js';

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

/** The mark is a symbol, which no request body can hold. */
export function isOperator(value: unknown): value is FindOperator<unknown> {
  return (
    (value as { '@instanceof'?: unknown } | null | undefined)?.['@instanceof'] === Symbol.for('FindOperator')
  );
}

/** Whether there are conditions, and each is one that could match somebody. */
export function canMatch(conditions: Condition[]): boolean {
  const usable = (value: unknown) =>
    Array.isArray(value) ? value.length > 0 && value.every(isScalar) : isScalar(value);
  return conditions.length > 0 && conditions.every(([, value]) => usable(value) || isOperator(value));
}

function tidy(text: string): string {
  return text.normalize('NFKC').trim();
}

/** The spellings to look for: as typed, tidied, the one that stands for all, and others. Only an e-mail address has several. */
export function spellingsOf(value: unknown): unknown[] {
  const tidied = typeof value === 'string' ? tidy(value) : '';
  const at = tidied.lastIndexOf('@') + 1;
  if (at === 0) return [value, value, value];
  const [name, lower] = [tidied.slice(0, at), tidied.toLowerCase()];
  const others = domainsOf(tidied.slice(at)).flatMap((domain) => [
    name.toLowerCase() + domain,
    name + domain,
  ]);
  return [value, tidied, ...others, lower];
}

/** An international domain in Unicode and in punycode. None for any other. */
function domainsOf(domain: string): string[] {
  // Node reads the domain as a URL's host, so it would decode "%41" and stop at a "/".
  if (!/\P{ASCII}|xn--/iu.test(domain) || /[%/\\?#:\s]/.test(domain)) return [];
  const ascii = domainToASCII(domain);
  return ascii === '' ? [] : [domainToUnicode(ascii) || ascii, ascii];
}

/** How a column compares text: as it is, in any case, or like MySQL also without accents and trailing spaces. */
export type Folding = 'exact' | 'case' | 'accents';

/** One text for all spellings of a name that found nobody, so that it is throttled like a real account. */
export function unknownAccountName(
  credentials: Credentials,
  foldingOf: (key: string) => Folding,
  textOf: (value: unknown, key: string) => unknown = (value) => value,
): string {
  const conditions = conditionsOf(credentials).sort(([a], [b]) => (a < b ? -1 : 1));
  const spell = (value: unknown, key: string) => {
    const text = textOf(value, key);
    return isScalar(text) ? fold(String(spellingsOf(text)[2]), foldingOf(key)) : '';
  };
  return JSON.stringify(
    conditions.map(([key, value]) => [key, [value].flat().map((one) => spell(one, key))]),
  );
}

function fold(text: string, folding: Folding): string {
  if (folding === 'exact') return text;
  return (folding === 'case' ? text : text.normalize('NFKD').replace(/\p{M}/gu, '').trimEnd()).toLowerCase();
}
