import { misconfigured } from './errors.js';

/** A misspelt option would silently leave a default in force, so it stops start-up. */
export function assertKnownOptions<T extends object>(
  path: string,
  options: T,
  known: readonly (keyof T & string)[],
): void {
  if (typeof options !== 'object' || options === null) {
    throw misconfigured(path, `must be an object with any of: ${known.join(', ')}.`);
  }
  const unknown = Object.keys(options).find((key) => !(known as readonly string[]).includes(key));
  if (unknown !== undefined) {
    throw misconfigured(
      path ? `${path}.${unknown}` : unknown,
      `is no option. Use one of: ${known.join(', ')}.`,
    );
  }
}

export function wholeNumber(value: number, option: string, least: number, most = Infinity): number {
  if (!Number.isInteger(value) || value < least || value > most) {
    const range = most === Infinity ? `of ${least} or more` : `from ${least} to ${most}`;
    throw misconfigured(option, `must be a whole number ${range}, not ${JSON.stringify(value)}.`);
  }
  return value;
}
