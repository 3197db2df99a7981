import type { AuthEventData } from '../../events/event-data.js';
import type { AuthEventType } from '../../events/event-types.js';
import type { Users } from '../../providers/users.js';
import { candidatesFor, likenesses, type Candidate } from '../../providers/whose-user.js';
import { MINUTE } from '../../support/duration.js';
import { unavailable } from '../../support/errors.js';
import { randomToken } from '../../support/secrets.js';
import { isLoginGuard, isOwnTokenGuard } from '../guard-kinds.js';
import type { GuardKit } from '../guard-kit.js';
import type { GuardRegistry } from '../guard-registry.js';
import { ProviderGuard } from '../provider.guard.js';
import { SuspendedUsers } from './suspended-users.js';
import { isInForce, keepsOut, SuspensionRecords, type StoredSuspension } from './suspension-records.js';
import { dataOf, readTerms } from './suspension-terms.js';

/** How long a call of `suspend` that has died keeps the user out. */
const HOLD = 2 * MINUTE;

/**
 * Begins and ends suspensions. A request with a login or a token of ours does not ask whether its user is suspended.
 * So a suspension counts only once all those have ended, and whoever makes one asks after storing it.
 */
export class Suspender {
  readonly #records: SuspensionRecords;

  constructor(
    private readonly kit: GuardKit,
    private readonly guards: GuardRegistry,
    private readonly providerByGuard: Record<string, string | false> = {},
  ) {
    this.#records = new SuspensionRecords(kit.userRecords);
    const check = new SuspendedUsers(this.#records, kit.userRecords, providerByGuard);
    kit.context.suspended = check;
    kit.gates.first = async ({ provider, user }) => {
      const users = kit.userRecords.providers.find(({ name }) => name === provider)!;
      await check.admit(users, users.keyOf(user));
    };
  }

  /** Whose user this is. Without a `guard`, the provider of `usual` comes first among those that fit equally well. */
  async identify(user: object, guard: string | undefined, usual: string): Promise<Candidate> {
    const named = this.guards.get(guard ?? usual);
    const first = named instanceof ProviderGuard ? [named.users as Users] : [];
    if (guard !== undefined && first.length === 0)
      throw new TypeError(`The guard "${guard}" has no provider. Name one that has.`);
    const providers = guard === undefined ? [...first, ...this.kit.userRecords.providers] : first;
    const candidates = candidatesFor(user, providers);
    const isPlain = candidates.length === 1 && candidates[0]!.users === providers[0];
    const scores = isPlain ? [0] : await likenesses(user, candidates);
    const best = Math.max(...scores);
    if (best > 0) return candidates[scores.indexOf(best)]!;
    // It throws for what has no id, and for another tenant's user.
    const key = providers[0]!.keyOf(user);
    if (scores[0] === 0) return { users: providers[0]!, key };
    throw new TypeError("This user is like no provider's user with that id. Name their guard: { guard }.");
  }

  async read({ users, key }: Candidate): Promise<{ since: number; terms: StoredSuspension['terms'] }> {
    const stored = await this.#records.read(users, key);
    return { since: stored.since, terms: isInForce(stored) ? stored.terms : null };
  }

  /** One that is under way counts too: its `since` may be earlier than `time`, and not be stored yet. */
  async wasSuspendedSince({ users, key }: Candidate, time: number): Promise<boolean> {
    const stored = await this.#records.read(users, key);
    return keepsOut(stored) || (stored.since > 0 && stored.since >= time);
  }

  async suspend(user: object, whose: Candidate, options: unknown, tell: () => Promise<void>): Promise<void> {
    const terms = readTerms(options);
    const { users, key } = whose;
    await this.kit.impersonations.forbid('suspend', users);
    // Once beforehand, so that the second time has little to do, however many logins there are.
    await this.#endAccess(user, users);

    const hold = randomToken(9);
    const others = ({ holds }: StoredSuspension) =>
      Object.fromEntries(Object.entries(holds).filter(([id, until]) => id !== hold && until > Date.now()));
    const heldUntil = Date.now() + HOLD;
    try {
      await this.#records.change(users, key, (now) => ({
        ...now,
        holds: { ...others(now), [hold]: heldUntil },
      }));
      await this.#endAccess(user, users);
      await tell();
      await this.#records.change(users, key, (now) => {
        // Half of the hold is left for this write, and for clocks that differ.
        if (Date.now() < (now.holds[hold] ?? 0) - HOLD / 2)
          return { since: Date.now(), terms, holds: others(now) };
        throw unavailable('Suspending a user', 'it took too long, or was lifted meanwhile');
      });
    } catch (error) {
      await this.#records
        .change(users, key, (now) => ({ ...now, holds: others(now) }))
        .catch(() => undefined);
      throw error;
    }
    await this.#emit('suspended', user, users, dataOf(terms));
  }

  async lift(user: object, { users, key }: Candidate): Promise<boolean> {
    await this.kit.impersonations.forbid('liftSuspension', users);
    const stored = await this.#records.read(users, key);
    const wasSuspended = isInForce(stored);
    // A call of `suspend` that failed may have left its hold.
    if (keepsOut(stored))
      await this.#records.change(users, key, ({ since }) => ({ since, terms: null, holds: {} }));
    if (wasSuspended) await this.#emit('suspensionLifted', user, users);
    return wasSuspended;
  }

  async #endAccess(user: object, users: Users): Promise<void> {
    const guards = this.#guardsOf(users);
    // One guard ends the logins of all that have these users.
    await guards.find(isLoginGuard)?.endLoginsOf(user);
    const revoke = async () => {
      for (const guard of guards) if (isOwnTokenGuard(guard)) await guard.revokeAll(user);
    };
    await this.kit.events.because('suspend', user, revoke);
    await this.kit.userRecords.removePassing(users.name, user);
  }

  #emit(type: AuthEventType, user: object, users: Users, data?: AuthEventData): Promise<void> {
    const guard = this.#guardsOf(users)[0]?.name ?? this.#ownGuardOf(users);
    return this.kit.events.emit({
      type,
      guard,
      user,
      ip: this.kit.context.find()?.ip,
      ...(data && { data }),
    });
  }

  /** For a provider that none of our guards has. Under one of those, the audit log would file another user's id. */
  #ownGuardOf({ name: provider }: Users): string {
    const own = this.guards.names.filter((name) => !(this.guards.get(name) instanceof ProviderGuard));
    const named = (name: string) => this.providerByGuard[name];
    return (
      own.find((name) => named(name) === provider) ??
      own.find((name) => named(name) === undefined) ??
      provider
    );
  }

  /** Those with this very provider come first. */
  #guardsOf(users: Users): ProviderGuard[] {
    const same = this.guards
      .all()
      .filter((one): one is ProviderGuard => one instanceof ProviderGuard)
      .filter((one) => users.sharesUsersWith(one.users));
    return [...new Set([...same.filter((one) => one.providerName === users.name), ...same])];
  }
}
