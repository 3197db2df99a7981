import type { GenericUser, UserId } from '../contracts/user-provider.js';
import type { Acting, ActorFinder, Happening } from '../events/auth-events.js';
import { AFTER_ANSWER, mayBeAnAct } from '../events/event-types.js';
import { isSameUser, toUserKey } from '../providers/user-key.js';
import { REQUEST_PATIENCE } from '../support/bookkeeping.js';
import { atMost } from '../support/deadline.js';
import type { GuardRequest } from './auth-request.js';
import type { GuardKit } from './guard-kit.js';
import type { GuardRegistry } from './guard-registry.js';
import { ProviderGuard } from './provider.guard.js';

/** A user or their id, with the guard whose user that is. */
interface Somebody {
  guard: string;
  user: object | UserId;
}

/** Finds an event's `actor`: the request's impersonator, or else its user, if the event is about somebody else. */
export class RequestActors implements ActorFinder {
  readonly #admittedBy = new WeakMap<GuardRequest, string | null>();
  readonly #ownActs = new WeakMap<GuardRequest, Somebody[]>();

  constructor(
    private readonly guards: GuardRegistry,
    private readonly kit: GuardKit,
  ) {}

  noteAdmitted(guard: string | null): void {
    const request = this.kit.context.find();
    if (request) this.#admittedBy.set(request, guard);
  }

  noteOwnAct(guard: string, user: object): void {
    const request = this.kit.context.findOfAnyTenant();
    if (request) this.#ownActs.set(request, [...(this.#ownActs.get(request) ?? []), { guard, user }]);
  }

  async find({ type, guard, user }: Happening): Promise<Acting | undefined> {
    const { context, impersonations, events } = this.kit;
    const request = context.findOfAnyTenant();
    if (!request) return undefined;
    // Read before any await, for a caller that answers without waiting for its event.
    const { isAnswered } = request;
    const isSameTenant = context.find() === request;
    const subject = user === undefined ? undefined : { guard, user };
    const isAct =
      mayBeAnAct(type) && this.#admittedBy.get(request) !== null && !this.#isOwnAct(request, subject);
    const isSubject = (one: Somebody) => isSameTenant && subject !== undefined && this.#isSame(one, subject);

    const impersonation = isSameTenant ? await impersonations.behind(request, guard) : undefined;
    if (impersonation) {
      const { actor, actorGuard, isTarget } = impersonation;
      const key = isAct && subject && this.#keyOf(subject);
      const isThird =
        key && !isTarget(this.#usersOf(guard), key) && !isSubject({ guard: actorGuard, user: actor });
      return { actor, actorGuard, ...(isThird && { byOther: true }) };
    }

    if (!isAct || !events.isHeard(type)) return undefined;
    if (isSameTenant && !isAnswered) await this.#askIfNobodyHas(request);
    const known = this.#usersIn(request);
    // A user without an id may be the subject, for all that we can tell.
    if (known.length === 0 || known.some(isSubject) || this.#keyOf(known[0]!) === null) return undefined;
    // A timer or a queue that a request has started keeps that request's context, also for other people's work.
    if (isAnswered) return { [AFTER_ANSWER]: true };
    const [{ guard: actorGuard, user: actor }] = known as [(typeof known)[0]];
    return { actor, actorGuard, byOther: true, ...(!isSameTenant && { actorTenant: request.tenant!.id! }) };
  }

  /** Whether the request has shown that user's password, or used their link. */
  #isOwnAct(request: GuardRequest, subject: Somebody | undefined): boolean {
    if (!subject) return false;
    const key = this.#keyOf(subject);
    const account = key && this.#usersOf(subject.guard)?.ownerOf(key);
    if (account && request === this.kit.context.find() && request.passwordShown.has(account)) return true;
    return this.#ownActs.get(request)?.some((one) => this.#isSame(one, subject)) ?? false;
  }

  /** A route without a route guard may act before anything has asked who its user is. */
  async #askIfNobodyHas(request: GuardRequest): Promise<void> {
    const states = this.guards.names.map((name) => request.stateOf(name));
    if (states.every(({ loading, user }) => !loading && user === undefined))
      await atMost(REQUEST_PATIENCE, this.guards.get(request.defaultGuard).userOf(request));
  }

  /** Whom the route has admitted. On a route that admits anybody, all users that are known, the default guard's first. */
  #usersIn(request: GuardRequest): { guard: string; user: object }[] {
    const admittedBy =
      this.#admittedBy.get(request) ?? (request.isAdmitted ? request.defaultGuard : undefined);
    const names = new Set(admittedBy ? [admittedBy] : [request.defaultGuard, ...this.guards.names]);
    return [...names].flatMap((guard) => {
      const { user, loggedOut, actor } = request.stateOf(guard);
      // Never the impersonated user, who has done nothing.
      if (actor) return { guard: this.kit.impersonations.actorGuardOf(guard), user: actor };
      const own = user ?? loggedOut;
      return own ? { guard, user: own } : [];
    });
  }

  /** A guard without a provider does not say where its users come from, so there an equal id is enough. */
  #isSame(a: Somebody, b: Somebody): boolean {
    const [ours, theirs] = [this.#usersOf(a.guard), this.#usersOf(b.guard)];
    if (ours && theirs && !ours.sharesUsersWith(theirs)) return false;
    const [one, other] = [this.#keyOf(a), this.#keyOf(b)];
    return a.user === b.user || (one !== null && other !== null && isSameUser(one, other));
  }

  #keyOf({ guard, user }: Somebody): string | null {
    const users = this.#usersOf(guard);
    if (typeof user !== 'object' || user instanceof Uint8Array)
      return users ? users.keyOfId(user) : toUserKey(user);
    return users ? users.keyOfId(users.idOf(user)) : toUserKey((user as GenericUser).id);
  }

  #usersOf(name: string) {
    const guard = this.guards.names.includes(name) && this.guards.get(name);
    return guard instanceof ProviderGuard ? (guard as ProviderGuard).users : undefined;
  }
}
