import type { Users } from '../../providers/users.js';
import type { LastingRecords } from '../../records/lasting/lasting-records.js';
import { SUSPENSION_KIND } from '../../records/lasting/lasting-store.js';
import type { UserRecords } from '../../records/lasting/user-records.js';
import { forever } from '../../records/records.js';

/** A user's record outlasts their suspension, since what they were given before `since` must stay void. */
export interface StoredSuspension {
  /** When the last suspension began. 0 before the first. */
  since: number;
  /** `null` once it has been lifted. */
  terms: { reason: string | null; until: number | null } | null;
  /** By a random id: until when a call of `suspend` that is under way keeps the user out. */
  holds: Record<string, number>;
}

const NONE: StoredSuspension = { since: 0, terms: null, holds: {} };

export function isInForce({ terms }: StoredSuspension): boolean {
  return terms !== null && (terms.until ?? Infinity) > Date.now();
}

export function keepsOut(stored: StoredSuspension): boolean {
  return isInForce(stored) || Object.values(stored.holds).some((until) => until > Date.now());
}

/** One lasting record for each user who has ever been suspended. */
export class SuspensionRecords {
  constructor(private readonly userRecords: UserRecords) {}

  async read(users: Users, key: string): Promise<StoredSuspension> {
    const records = this.#of(users);
    const entries = await Promise.all((await records.ownersOf(key)).map((id) => records.get(id)));
    const found = entries.flatMap((entry) => entry?.value ?? []);
    return found.find(keepsOut) ?? found.sort((a, b) => b.since - a.since)[0] ?? NONE;
  }

  /** Providers with one `userSource` each file a user under their own name first, so we write under every name. */
  async change(users: Users, key: string, change: (stored: StoredSuspension) => StoredSuspension) {
    const records = this.#of(users);
    for (const id of await records.ownersOf(key)) {
      const update = () => records.update(id, ({ value }) => ({ value: change(value) }));
      if (!(await update()) && !(await records.create(forever(id, change(NONE))))) await update();
    }
  }

  #of(users: Users): LastingRecords<StoredSuspension> {
    return this.userRecords.unannounced(SUSPENSION_KIND, { provider: users.name });
  }
}
