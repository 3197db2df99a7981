import type { AuthStore } from '../../../contracts/auth-store.js';
import { extrasOf } from '../../../contracts/store-extras.js';
import { logger } from '../../../support/errors.js';
import { userKeysOf, type UserGroup } from '../user-groups.js';
import { FIRST_RELEASE_KINDS } from './copying.store.js';

/**
 * For the first start with two-factor. The deploy that upgrades may also have changed `store`, and we cannot look into
 * the old one. An app that has users and an unused store is either that, or new to this package.
 */
export async function warnIfNoneCame(groups: UserGroup[], store: AuthStore): Promise<void> {
  if (process.env.NODE_ENV !== 'production' || (await isKnownToBeUsed(store))) return;
  for (const group of groups) {
    if (group.table && !(await hasUsers(group))) continue;
    return logger.warn(
      'This is the first start with lasting records. If the app ran an earlier release with another "store", its ' +
        'second factors and access tokens are still there, and a password alone now logs those users in. Start once ' +
        'with that "store", so that we can move them. Otherwise there is nothing to do.',
    );
  }
}

async function isKnownToBeUsed(store: AuthStore): Promise<boolean> {
  try {
    for await (const keys of extrasOf(store).scan?.(['login', ...FIRST_RELEASE_KINDS]) ?? [])
      if (keys.length > 0) return true;
  } catch {
    // Some hosts of Redis forbid scans.
  }
  return false;
}

async function hasUsers(group: UserGroup): Promise<boolean> {
  for await (const keys of userKeysOf(group)) return keys.length > 0;
  return false;
}
