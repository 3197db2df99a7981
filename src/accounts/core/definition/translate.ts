import type { SomeTexts } from './registry.js';

/** The text for a key. What is no key comes back as it is, so a plain message may stand wherever a key may. */
export type Translate = (
  key: keyof SomeTexts | (string & {}),
  values?: Record<string, string | number>,
) => string;

export interface Language {
  /** A tag such as `'ja'`. */
  lang: string;
  t: Translate;
}
