import type { Suspensions } from '../../../index.js';
import type { AccountsOptions } from '../definition/options.js';
import { misconfigured } from './checks.js';

/** Either module's option turns suspension on for both. Gives the options, with `suspension` as it now stands. */
export async function withSuspension(options: AccountsOptions, suspensions: Suspensions) {
  const { suspension = false } = options;
  if (typeof suspension !== 'boolean')
    throw misconfigured('suspension', 'must be true or false. Its settings belong on AuthModule.');
  if (suspension) await suspensions.enable();
  return { ...options, suspension: suspensions.isEnabled };
}
