import { ownerId, toUserKey } from '../providers/user-key.js';
import type { GenericUser, UserId } from '../contracts/user-provider.js';
import type { Users } from '../providers/users.js';

/** The name that a user's entries are found by. It follows the users table, whatever the provider is called. */
export async function nameOf(users: Users, user: object | UserId, filedBy = users): Promise<string> {
  const key = keyOf(users, user);
  const table = await filedBy.extras?.findTable();
  return ownerId(table?.fullName ?? filedBy.name.replace(/["`]/g, ''), key);
}

/** Also those under which other providers with the same users file them. */
export async function namesOf(users: Users, user: object | UserId, all: Users[]): Promise<string[]> {
  const same = all.filter((one) => users.sharesUsersWith(one));
  return [...new Set(await Promise.all(same.map((one) => nameOf(users, user, one))))];
}

/** The user's id as JSON can hold it. */
export const plainIdOf = (users: Users, user: object | UserId) => plainId(keyOf(users, user));

/** For an actor on a guard that has no provider. */
export function nameWithoutProvider(guard: string, actor: object) {
  const key = toUserKey((actor as GenericUser).id);
  return { name: ownerId(`guard ${guard}`, key ?? ''), id: key === null ? null : plainId(key) };
}

export function keyOf(users: Users, user: object | UserId): string {
  const isId = typeof user !== 'object' || user instanceof Uint8Array;
  const key = isId ? users.keyOfId(user) : users.keyOf(user);
  if (key === null) throw new TypeError('"user" must be a user, or the id of one.');
  return key;
}

const plainId = (key: string) => (/^n/i.test(key) ? Number(key.slice(1)) : key.slice(1));
