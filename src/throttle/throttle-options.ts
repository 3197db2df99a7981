import { parseDuration, type Duration } from '../support/duration.js';
import { assertKnownOptions, wholeNumber } from '../support/options.js';

export interface LimitOptions {
  limit?: number;
  window?: Duration;
}

/** `limit` and `window` are for one account from one address: by default 5 failures a minute. */
export interface ThrottleOptions extends LimitOptions {
  /** One account from all addresses. Default 25 in 15 minutes. */
  perAccount?: LimitOptions;
  /** One address on all accounts. Default 100 in 5 minutes. */
  perAddress?: LimitOptions;
}

export interface Limit {
  limit: number;
  window: number;
}

export type Limits = Record<'pair' | 'account' | 'address', Limit>;

export function resolveLimits(options: ThrottleOptions): Limits {
  assertKnownOptions('throttle', options, ['limit', 'window', 'perAccount', 'perAddress']);
  const { perAccount = {}, perAddress = {}, ...own } = options;
  const pair = resolveLimit('throttle', own, 5, '1m');
  // The wider limits follow the narrow one up, so that raising it has the expected effect.
  const base = Math.max(5, pair.limit);
  return {
    pair,
    account: resolveLimit('throttle.perAccount', perAccount, base * 5, '15m'),
    address: resolveLimit('throttle.perAddress', perAddress, base * 20, '5m'),
  };
}

function resolveLimit(path: string, options: LimitOptions, limit: number, window: Duration): Limit {
  assertKnownOptions(path, options, ['limit', 'window']);
  return {
    limit: wholeNumber(options.limit ?? limit, `${path}.limit`, 1),
    window: parseDuration(options.window ?? window, `${path}.window`),
  };
}
