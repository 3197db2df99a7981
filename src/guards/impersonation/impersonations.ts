import { isSameUser } from '../../providers/user-key.js';
import type { Users } from '../../providers/users.js';
import { AuthException, misconfigured } from '../../support/errors.js';
import type { GuardRequest } from '../auth-request.js';
import type { RequestContext } from '../request-context.js';
import type { Emit } from '../emitter.js';
import type { ImpersonationRules } from './impersonation-options.js';

/** A session guard, as an impersonation sees it. */
interface SessionGuardParts {
  readonly guard: string;
  readonly users: Users;
  readonly emit: Emit;
  /** The request's user, who may come back by a remember cookie. */
  loadUser(request: GuardRequest): Promise<object | null>;
}

/** The same, for the guard on which the actors log in. */
export interface Actors extends SessionGuardParts {
  /** The user whose login the session holds. */
  resume(request: GuardRequest): Promise<{ user: object } | null>;
}

/** A session guard's `impersonation`, as the other guards see it. */
export interface Impersonating {
  readonly parts: SessionGuardParts;
  readonly rules: ImpersonationRules;
  isInSession(request: GuardRequest): Promise<boolean>;
  actorOf(request: GuardRequest): Promise<object | undefined>;
  targetIn(request: GuardRequest): string | undefined;
  stop(request: GuardRequest): Promise<boolean>;
}

/** Knows whether a request is made by an impersonator, on whichever guard. */
export class Impersonations {
  /** Every session guard, since actors may log in on any. */
  readonly sessionGuards = new Map<string, Actors>();
  readonly #all: Impersonating[] = [];

  constructor(private readonly context: RequestContext) {}

  add(one: Impersonating): void {
    this.#all.push(one);
  }

  /** At start-up. */
  check(): void {
    for (const one of this.#all) this.actorsOf(one);
  }

  actorsOf({ parts, rules }: Impersonating): Actors {
    const actors = this.sessionGuards.get(rules.actorGuard);
    if (actors) return actors;
    throw misconfigured(
      `guards.${parts.guard}.impersonation.actorGuard`,
      `must name a sessionGuard(). Use one of: ${[...this.sessionGuards.keys()].join(', ')}.`,
    );
  }

  /**
   * Throws a 403 if the current request impersonates somebody. With `users`, only one of those counts; with `only`,
   * that one. Without an `action` nothing was tried, so there is no event.
   */
  async forbid(action: string | undefined, users?: Users, only?: object): Promise<void> {
    const request = this.#all.length > 0 ? this.context.find() : undefined;
    if (!request) return;
    for (const one of this.#all) {
      const { guard, emit } = one.parts;
      if (users && !users.sharesUsersWith(one.parts.users)) continue;
      if (!(await one.isInSession(request))) continue;
      // Loading the user removes an impersonation that has ended from the session, so ask again after that.
      await one.parts.loadUser(request);
      if (!(await one.isInSession(request))) continue;
      const [actor, { user }] = [await one.actorOf(request), request.stateOf(guard)];
      if (only && user && !isSameUser(users!.keyOf(only), one.parts.users.keyOf(user))) continue;
      if (action !== undefined)
        await emit(request, 'impersonationRefused', {
          user,
          actor,
          actorGuard: one.rules.actorGuard,
          action,
        });
      throw new AuthException('impersonating', 'This cannot be done while you act as another user.');
    }
  }

  /** Stops those that are on this guard, or rest on its login. */
  async stopAt(guard: string, request: GuardRequest): Promise<void> {
    for (const one of this.#all)
      if (guard === one.parts.guard || guard === one.rules.actorGuard) await one.stop(request);
  }

  /** The guard on which those who impersonate on this one log in. */
  actorGuardOf(guard: string): string {
    return this.#all.find(({ parts }) => parts.guard === guard)!.rules.actorGuard;
  }

  /** The impersonator behind what this request does on `eventGuard`, and a test for the user whom they impersonate. */
  async behind(request: GuardRequest, eventGuard: string) {
    for (const one of this.#all) {
      const [{ guard, users }, { actorGuard }] = [one.parts, one.rules];
      // On a guard of their own, actors are themselves.
      if (eventGuard === actorGuard && actorGuard !== guard) continue;
      const state = request.stateOf(guard);
      // Not by loading the guard's user, which may be what is emitting this event.
      const actor =
        state.actor ?? ((await one.isInSession(request)) ? await one.actorOf(request) : undefined);
      const isTarget = (theirs: Users | undefined, key: string) =>
        (!theirs || users.sharesUsersWith(theirs)) && isSameUser(key, one.targetIn(request) ?? key);
      if (actor) return { actor, actorGuard, isTarget };
    }
    return undefined;
  }
}
