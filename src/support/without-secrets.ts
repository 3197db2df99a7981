import { inspect } from 'node:util';
import { HttpException } from '@nestjs/common';
import { messageOf } from './errors.js';

type Secret = string | null | undefined;

/**
 * What to throw for an error of the app's code, to which we handed hashes or tokens. Nest logs an unexpected
 * error whole, and drivers put a query's values in its fields, its cause or its message.
 */
export function withoutSecrets(what: string, error: unknown, ...secrets: Secret[]): unknown {
  if (error instanceof HttpException) return error;
  const whole = inspect(error, { depth: 8, maxArrayLength: null, maxStringLength: null });
  const shown = secrets.filter((one): one is string => Boolean(one && whole.includes(one)));
  // A query's parameters may hold a secret in a form that the app has changed.
  const isQuery = error instanceof Error && 'parameters' in error;
  if (shown.length === 0 && !isQuery) return error;
  const message = shown.reduce((text, secret) => text.replaceAll(secret, '…'), messageOf(error));
  return new Error(`"${what}" failed: ${message}`);
}

/** Calls the app's code, and keeps the secrets out of what it throws. */
export async function handSecrets<T>(
  what: string,
  secrets: Secret[],
  work: () => T | Promise<T>,
): Promise<T> {
  try {
    return await work();
  } catch (error) {
    throw withoutSecrets(what, error, ...secrets);
  }
}
