import { DAY } from '../../support/duration.js';
import type { Keyring } from '../../support/keyring.js';
import { randomToken, safeEqual } from '../../support/secrets.js';
import type { GuardRequest } from '../auth-request.js';

// The cookie "1.<browser id>.<mark>…" shows which accounts have logged in here. It lets nobody in;
// it only gives this browser throttle counters of its own.
const COOKIE = 'known_device';
const PURPOSE = 'known-device';
const MAX_ACCOUNTS = 8;

function read(request: GuardRequest): { id: string; marks: string[] } | undefined {
  const [version, id = '', ...marks] = (request.ownCookie(COOKIE) ?? '').split('.', MAX_ACCOUNTS + 2);
  if (version !== '1' || !/^[\w-]{16}$/.test(id)) return undefined;
  return { id, marks: marks.filter((mark) => /^[\w-]{43}$/.test(mark)) };
}

/** This browser's id, if the account has logged in here before. */
export function knownDevice(request: GuardRequest, keys: Keyring, account: string): string | undefined {
  const device = read(request);
  if (!device) return undefined;
  const own = keys.signatures(PURPOSE, `${device.id}:${account}`);
  return device.marks.some((mark) => own.some((one) => safeEqual(one, mark))) ? device.id : undefined;
}

export function markDevice(request: GuardRequest, keys: Keyring, account: string): void {
  const { id, marks } = read(request) ?? { id: randomToken(12), marks: [] };
  const kept = [...new Set([keys.sign(PURPOSE, `${id}:${account}`), ...marks])].slice(0, MAX_ACCOUNTS);
  request.setOwnCookie(COOKIE, ['1', id, ...kept].join('.'), Date.now() + 365 * DAY);
}
