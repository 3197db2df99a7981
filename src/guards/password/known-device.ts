import { DAY } from '../../support/duration.js';
import type { Keyring } from '../../support/keyring.js';
import { randomToken, safeEqual } from '../../support/secrets.js';
import type { GuardRequest } from '../auth-request.js';

// The cookie "1.<browser id>.<mark>…" shows which accounts have logged in here. It lets nobody in;
// it only gives this browser throttle counters of its own, and its turn in a flood of logins.
const COOKIE = 'known_device';
const PURPOSE = 'known-device';
const MAX_ACCOUNTS = 8;

interface Device {
  id: string;
  marks: string[];
}

/** Several, if the browser also has one from before the cookie's domain or path changed, or another app's. */
function readAll(request: GuardRequest): Device[] {
  return request.ownCookies(COOKIE).flatMap((cookie) => {
    const [version, id = '', ...marks] = cookie.split('.', MAX_ACCOUNTS + 2);
    if (version !== '1' || !/^[\w-]{16}$/.test(id)) return [];
    return { id, marks: marks.filter((mark) => /^[\w-]{43}$/.test(mark)) };
  });
}

/** Anybody can make this true. `knownDevice` checks the claim. */
export function claimsKnownDevice(request: GuardRequest): boolean {
  return readAll(request).some(({ marks }) => marks.length > 0);
}

/** This browser's id, if the account has logged in here before. */
export function knownDevice(request: GuardRequest, keys: Keyring, account: string): string | undefined {
  return readAll(request).find(({ id, marks }) => {
    const own = keys.signatures(PURPOSE, `${id}:${account}`);
    return marks.some((mark) => own.some((one) => safeEqual(one, mark)));
  })?.id;
}

export function markDevice(request: GuardRequest, keys: Keyring, account: string): void {
  const devices = readAll(request);
  const id = knownDevice(request, keys, account) ?? devices.at(-1)?.id ?? randomToken(12);
  const marks = devices.flatMap((device) => (device.id === id ? device.marks : []));
  const kept = [...new Set([keys.sign(PURPOSE, `${id}:${account}`), ...marks])].slice(0, MAX_ACCOUNTS);
  request.setOwnCookie(COOKIE, ['1', id, ...kept].join('.'), Date.now() + 365 * DAY);
}
