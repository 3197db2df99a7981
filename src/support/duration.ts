import { misconfigured } from './errors.js';

/** Milliseconds, or text such as `'90s'`, `'15m'`, `'2h'` or `'30d'`. */
export type Duration = number | string;

export const MINUTE = 60_000;
export const DAY = 24 * 60 * MINUTE;
/** Every record has an expiry; this is the lifetime of those that should not end. */
export const FOREVER = 36_500 * DAY;

const UNITS: [RegExp, number][] = [
  [/^(ms|milliseconds?)$/, 1],
  [/^(s|secs?|seconds?)$/, 1000],
  [/^(m|mins?|minutes?)$/, MINUTE],
  [/^(h|hours?)$/, 60 * MINUTE],
  [/^(d|days?)$/, DAY],
  [/^(w|weeks?)$/, 7 * DAY],
  [/^(y|years?)$/, 365 * DAY],
];

/** Gives milliseconds. `option` names the setting in the error. */
export function parseDuration(value: Duration, option: string, least = 1): number {
  const ms = Math.round(typeof value === 'number' ? value : parseText(String(value)));
  if (!(ms >= least && ms <= FOREVER)) {
    throw misconfigured(option, `is no duration: ${String(value)}. Give milliseconds, or text such as '2h'.`);
  }
  return ms;
}

function parseText(text: string): number {
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?) ?([a-z]+)$/.exec(text.trim()) ?? [];
  return Number(amount) * (UNITS.find(([name]) => name.test(unit))?.[1] ?? NaN);
}

/** How often to record activity: about once a minute, and well within a short timeout. */
export function touchInterval(timeout: number): number {
  return Math.min(MINUTE, timeout / 10);
}
