// Checks for the first start with a lasting store, when no catalogue says yet whose the records are.
import type { AuthStore } from '../contracts/auth-store.js';
import { extrasOf, type RecordKey } from '../contracts/store-extras.js';
import { ownerId } from '../providers/user-key.js';
import { FORMAT_1_KINDS } from '../records/lasting/lasting-store.js';
import type { Renames } from '../records/lasting/owner-names.js';
import type { UserGroup } from '../records/lasting/user-groups.js';
import { isProduction } from '../support/environment.js';
import { logger } from '../support/errors.js';
import { mapFew } from '../support/map-few.js';
import { isOthersToken } from './own-tokens.js';

const SAMPLE = 1000;

/**
 * Format 1 filed records under the provider's name, which the same deploy may have changed.
 * We say so if a sample of the records has some that fit no name that we know.
 */
export async function findsStrays(
  groups: UserGroup[],
  renames: Renames,
  stores: AuthStore[],
): Promise<boolean> {
  const former = Object.values(renames).filter((name) => name !== false);
  const names = [...groups.flatMap(({ providers }) => providers), ...former];
  for (const store of stores) {
    const tokens = await mapFew(await sample(store, ['token']), ({ kind, id }) => store.get(kind, id));
    if (tokens.some((token) => token && isOthersToken(token, names))) return true;
    // The id of these is the user's owner id.
    const ids = new Set((await sample(store, ['totp', 'verified'])).map(({ id }) => id));
    if (ids.size > 0 && !(await someUser(groups, (key) => names.some((name) => ids.has(ownerId(name, key))))))
      return true;
  }
  return false;
}

/**
 * For the first start with two-factor. The deploy that upgrades may also have changed `store`, and we cannot look into
 * the old one. An app that has users and an unused store is either that, or new to this package.
 */
export async function warnIfNoneCame(groups: UserGroup[], store: AuthStore): Promise<void> {
  if (!isProduction() || (await sample(store, ['login', ...FORMAT_1_KINDS], 1)).length > 0) return;
  if (!(await someUser(groups, () => true))) return;
  logger.warn(
    'This is the first start with lasting records. If the app ran an earlier release with another "store", its ' +
      'second factors and access tokens are still there, and a password alone now logs those users in. Start once ' +
      'with that "store", so that we can move them. If a provider had another name then, set "renamedProviders". ' +
      'Otherwise there is nothing to do.',
  );
}

/** None where the store cannot be listed. */
async function sample(store: AuthStore, kinds: string[], size = SAMPLE): Promise<RecordKey[]> {
  const found: RecordKey[] = [];
  try {
    for await (const keys of extrasOf(store).scan?.(kinds) ?? []) if (found.push(...keys) >= size) break;
  } catch {
    // Some hosts of Redis forbid scans.
  }
  return found.slice(0, size);
}

/** We cannot list the users of an app's own provider, so one of them may always pass. */
async function someUser(groups: UserGroup[], test: (key: string) => boolean): Promise<boolean> {
  if (groups.some(({ table }) => !table)) return true;
  for (const { table } of groups)
    for await (const keys of table!.userKeys()) if (keys.some(test)) return true;
  return false;
}
