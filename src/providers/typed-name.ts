import type { TypedName } from '../contracts/provider-extras.js';
import { looseKey, spellingsOf } from '../support/spelling.js';
import { conditionsOf, isScalar } from './credentials.js';
import type { Credentials } from '../contracts/user-provider.js';

/** How a look-up compares text: as it is, or by a database's own rules, such as a collation or its lower case. */
export type Folding = 'exact' | 'loose';

export function typedName(
  credentials: Credentials,
  foldingOf: (key: string) => Folding,
  textOf: (value: unknown, key: string) => unknown = (value) => value,
): TypedName {
  let isSettled = true;
  const spell = (value: unknown, key: string) => {
    const text = textOf(value, key);
    if (!isScalar(text)) return '';
    const isExact = foldingOf(key) === 'exact';
    const folded = isExact ? String(spellingsOf(text)[2]) : looseKey(String(text));
    if (typeof text === 'string' && !(isExact && folded === text)) isSettled = false;
    return folded;
  };
  const conditions = conditionsOf(credentials)
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([key, value]) => [key, [value].flat().map((one) => spell(one, key))]);
  return { key: JSON.stringify(conditions), isSettled };
}
