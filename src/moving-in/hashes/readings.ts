import { spellingsOf } from '../../hashing/bcrypt-input.js';
import type { Reading } from '../../hashing/foreign-hash.js';

export function asTyped(password: string): Reading[] {
  return spellingsOf(password).map((spelling) => ({ input: spelling, password: spelling }));
}

export function inNfkc(password: string): Reading[] {
  const folded = password.normalize('NFKC');
  return [{ input: folded, password: folded, folding: 'nfkc' }];
}

/** Keeps the first reading for each input. */
export function distinct(readings: Reading[]): Reading[] {
  return readings.filter(({ input }, at) => readings.findIndex((other) => other.input === input) === at);
}
