import type { ModuleRef } from '@nestjs/core';
import { QUERY_TIMEOUT } from '../config/tokens.js';
import { parseDuration, type Duration } from '../support/duration.js';

/** What a token stands for, in any module. Anything else stands for itself. Ask only once Nest has made its providers. */
export function injected(modules: ModuleRef | undefined, given: unknown): unknown {
  if (typeof given !== 'string' && typeof given !== 'symbol') return given;
  try {
    return modules?.get<unknown>(given, { strict: false });
  } catch {
    return undefined;
  }
}

/** In milliseconds. Without one of its own, the module's. */
export function timeoutOf(
  modules: ModuleRef | undefined,
  own: Duration | undefined,
  option: string,
): number | undefined {
  if (own !== undefined) return parseDuration(own, `${option}.timeout`);
  return (injected(modules, QUERY_TIMEOUT) as { ms?: number } | undefined)?.ms;
}
