import { setTimeout as sleep } from 'node:timers/promises';
import type { Records } from '../../../index.js';

const POLL = 50;

/**
 * Creates the record `id` as a lock that all instances share; the caller deletes it. Gives the time at which it
 * expires, or `undefined` if somebody else held it at every try.
 */
export async function takeLock(
  locks: Records<object>,
  id: string,
  { lifetime, retries }: { lifetime: number; retries: number },
  value: object = {},
): Promise<number | undefined> {
  for (let retried = 0; ; retried++) {
    const expiresAt = Date.now() + lifetime;
    if (await locks.create({ id, owner: null, value, expiresAt })) return expiresAt;
    if (retried === retries) return undefined;
    await sleep(POLL);
  }
}
