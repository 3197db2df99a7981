import type { ModuleRef } from '@nestjs/core';
import { provided } from '../config/databases.js';
import { QUERY_TIMEOUT } from '../config/tokens.js';
import { parseDuration, type Duration } from '../support/duration.js';

/** What a token stands for, in any module. Anything else stands for itself. Ask only once Nest has made its providers. */
export function injected(modules: ModuleRef | undefined, given: unknown): unknown {
  return typeof given === 'string' || typeof given === 'symbol' ? provided(modules, given) : given;
}

/** In milliseconds. Without one of its own, the module's. */
export function timeoutOf(
  modules: ModuleRef | undefined,
  own: Duration | undefined,
  option: string,
): number | undefined {
  if (own !== undefined) return parseDuration(own, `${option}.timeout`);
  return provided<{ ms?: number }>(modules, QUERY_TIMEOUT)?.ms;
}
