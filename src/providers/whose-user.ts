import type { GenericUser } from '../contracts/user-provider.js';
import { tried } from '../support/tried.js';
import type { Users } from './users.js';

/** A provider whose user an object may be, and their key there. */
export interface Candidate {
  users: Users;
  key: string;
}

/** One for each separate set of users in which this object has an id, in the order of `providers`. */
export function candidatesFor(user: object, providers: Users[]): Candidate[] {
  const separate = providers.filter(
    (users, index) => providers.findIndex((one) => one.sharesUsersWith(users)) === index,
  );
  return separate.flatMap((users) => {
    try {
      return { users, key: users.keyOf(user) };
    } catch {
      return [];
    }
  });
}

/** A member and an admin may have the same id. For each candidate: how much its stored user is like this object. */
export function likenesses(user: object, candidates: Candidate[]): Promise<number[]> {
  return Promise.all(candidates.map(async ({ users, key }) => likeness(user, await users.byKey(key))));
}

/** Texts that the two share count for it, and texts that differ against it. A user who is missing, or hidden by a scope, scores 0. */
function likeness(user: object, stored: object | null): number {
  if (!stored) return 0;
  const isText = (value: unknown) => typeof value === 'string' && value !== '';
  let score = 0;
  for (const field of fieldsOf(user)) {
    const [value, other] = [(user as GenericUser)[field], (stored as GenericUser)[field]];
    if (field !== 'id' && isText(value) && isText(other)) score += value === other ? 1 : -1;
  }
  return score;
}

/** A Mongoose document has getters for its fields, and only its JSON names them. */
function fieldsOf(user: object): Set<string> {
  const shown = tried(() => (user as { toJSON?(): object }).toJSON?.());
  return new Set([...Object.keys(user), ...Object.keys(shown ?? {})]);
}
