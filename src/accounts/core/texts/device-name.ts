import type { Translate } from '../definition/translate.js';

// The order matters: a User-Agent header also names the browsers that its sender imitates.
const BROWSERS = {
  Edge: /Edg/,
  Opera: /OPR\//,
  Firefox: /Firefox|FxiOS/,
  Chrome: /Chrome|CriOS/,
  Safari: /Safari/,
};
const SYSTEMS = {
  iPhone: /iPhone/,
  iPad: /iPad/,
  Android: /Android/,
  Windows: /Windows/,
  macOS: /Mac OS/,
  ChromeOS: /CrOS/,
  Linux: /Linux/,
};

/** Such as "Firefox on Linux". `undefined` unless we know both, so it never holds a visitor's own text. */
export function deviceName(userAgent: string | null | undefined, t: Translate): string | undefined {
  const [browser, system] = [BROWSERS, SYSTEMS].map(
    (names) => Object.entries(names).find(([, mark]) => mark.test(userAgent ?? ''))?.[0],
  );
  return browser && system && t('devices.name', { browser, system });
}
