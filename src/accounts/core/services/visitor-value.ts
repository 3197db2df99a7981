import type { Keyring } from '../../../index.js';
import type { Clients } from '../logins/clients.js';
import { openJson, sealJson } from '../records/sealed-json.js';

/** A browser drops a longer cookie in silence. */
const MAX_SEALED = 3000;

/** An object that the visitor keeps between requests, and can neither read nor change. Within its lifetime, they can send an old one again. */
export interface VisitorValue<T> {
  get(): T | undefined;
  set(value: T): void;
  clear(): void;
}

/** @internal */
export function visitorValue<T extends object>(
  name: string,
  lifetime: number,
  clients: Clients,
  keys: Keyring,
): VisitorValue<T> {
  if (!/^\w{1,32}$/.test(name)) throw new TypeError('A name is 1 to 32 letters, digits or "_".');
  const purpose = `${name.replaceAll('_', '-')}-v1`;
  function open(sealed: string): T | undefined {
    const held = openJson<{ $until?: number }>(keys, purpose, sealed);
    // Format 2's `login_request` has no `$until`.
    const { $until = Infinity, ...value } = held ?? {};
    return held && Date.now() < $until ? (value as T) : undefined;
  }
  return {
    // The browser may also hold a stale one, from before the cookie's domain or path changed.
    get: () => clients.current.cookies.ownCookies(name).slice(-3).map(open).findLast(Boolean),
    set(value) {
      if (Array.isArray(value)) throw new TypeError(`The value of "${name}" must be an object, not a list.`);
      const $until = Date.now() + lifetime;
      const sealed = sealJson(keys, purpose, { ...value, $until });
      if (sealed.length > MAX_SEALED)
        throw new RangeError(`The value of "${name}" is too long for a cookie.`);
      clients.current.cookies.setOwnCookie(name, sealed, $until);
    },
    clear: () => clients.current.cookies.clearOwnCookie(name),
  };
}
