import type { Happening } from '../events/auth-events.js';
import { BY_STRANGER, type AuthEventType } from '../events/event-types.js';
import type { AuthStore } from '../contracts/auth-store.js';
import { DAY, MINUTE } from '../support/duration.js';
import { currentTenant, outsideTenants } from '../support/tenant.js';

const HOUR = 60 * MINUTE;

/** What can be caused without any right to the account, and how many of each an hour's log takes for one account. */
const HOURLY: Partial<Record<AuthEventType, number>> = {
  failed: 20,
  lockout: 5,
  twoFactorFailed: 20,
  twoFactorChallenged: 20,
  passkeyCloneSuspected: 5,
  impersonationDenied: 20,
  impersonationRefused: 100,
};
const HOURLY_BY_STRANGERS = 20;
const HOURS_OF_A_DAY = 5;
const HOURLY_FOR_A_TENANT = 1000;
const HOURLY_FOR_NOBODY = 1000;

export const isLimited = (event: Happening) =>
  Object.hasOwn(HOURLY, event.type) || (BY_STRANGER in event && !event.actor);

/**
 * Whether the log takes one more. Each type and each account count apart, so that a flood hides nothing else.
 * All names that belong to nobody count as one account.
 */
export async function hasRoom(
  store: AuthStore,
  type: AuthEventType,
  account: string | null,
): Promise<boolean> {
  const limit = HOURLY[type] ?? HOURLY_BY_STRANGERS;
  const count = async (name: string, window: number) =>
    (await store.increment(`audit:${type}:${name}`, window)).count;
  if ((await count(`hour:${account}`, HOUR)) > limit) return false;
  // A visitor may be able to make tenants up, and each would bring an allowance of its own.
  if (account === null && currentTenant()) {
    if ((await outsideTenants(() => count('nobody', HOUR))) > HOURLY_FOR_NOBODY) return false;
  }
  const today = await count(`day:${account}`, DAY);
  // In an attack on many accounts at once, each still shows that it was tried.
  return (
    today === 1 || (today <= limit * HOURS_OF_A_DAY && (await count('all', HOUR)) <= HOURLY_FOR_A_TENANT)
  );
}
