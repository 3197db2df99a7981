import type { Keyring } from '../../../index.js';

/** Encrypts a value for a cookie or a record. */
export function sealJson(keys: Keyring, purpose: string, value: object): string {
  return keys.encrypt(purpose, JSON.stringify(value));
}

/** `undefined` if there is nothing, or if we did not seal it for this purpose. */
export function openJson<T>(keys: Keyring, purpose: string, sealed: string | undefined): T | undefined {
  const text = sealed && keys.decrypt(purpose, sealed);
  return text ? (JSON.parse(text) as T) : undefined;
}
