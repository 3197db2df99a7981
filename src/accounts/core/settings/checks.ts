import { parseDuration, type Duration } from '../../../index.js';

export function misconfigured(option: string, problem: string): Error {
  return new Error(`AccountsModule: "${option}" ${problem}`);
}

/** A misspelt option would silently leave a default in force, so it stops start-up. */
export function known<T extends object>(
  path: string,
  options: T | undefined,
  names: readonly string[],
): Partial<T> {
  if (options === undefined) return {};
  const choices = `any of: ${names.join(', ')}.`;
  if (typeof options !== 'object' || options === null)
    throw misconfigured(path, `takes an object with ${choices}`);
  const stray = Object.keys(options).find((key) => !names.includes(key));
  if (stray === undefined) return options;
  throw misconfigured(path ? `${path}.${stray}` : stray, `is no option. Use ${choices}`);
}

export function duration(value: Duration, option: string): number {
  try {
    return parseDuration(value, option);
  } catch {
    throw misconfigured(option, `is no duration. Give milliseconds, or text such as '15m'.`);
  }
}

export function atLeast(least: number, value: number, option: string): number {
  if (Number.isInteger(value) && value >= least) return value;
  throw misconfigured(option, `must be a whole number of ${least} or more.`);
}

/** `known`, for a feature's option that is `true` or an object. */
export function featureOptions<T extends object>(
  path: string,
  option: T | boolean | undefined,
  names: readonly string[],
): Partial<T> {
  return known(path, typeof option === 'boolean' ? undefined : option, names);
}
