import { isSameUser } from '../../providers/user-key.js';
import { AuthException, unauthenticated } from '../../support/errors.js';
import type { GuardRequest, SessionSlot } from '../auth-request.js';
import { Logins, slotOf } from '../login/logins.js';
import { resume, type SignedIn } from '../session/resume.js';
import type { SessionParts } from '../session/session-parts.js';
import type { ImpersonationRules } from './impersonation-options.js';
import type { Actors, Impersonating } from './impersonations.js';

const SAFE_METHODS = new Set(['GET', 'HEAD', 'OPTIONS']);

/**
 * Lets an actor be one of a session guard's users for a while. It is a login record of that user, so their device list
 * shows it and a new password ends it. The record and its place in the session go by a name that no guard can have,
 * so an instance without this feature sees only the actor's own login.
 */
export class Impersonation<U extends object> implements Impersonating {
  readonly #own: SessionParts<U>;

  constructor(
    readonly parts: SessionParts<U>,
    readonly rules: ImpersonationRules,
  ) {
    const { guard, users, stamps, kit } = parts;
    const name = `${guard}:as`;
    const limits = { idle: rules.lifetime, absolute: rules.lifetime };
    const logins = new Logins(name, users, stamps, { holds: 'impersonation', ...limits }, kit);
    kit.logins.add(logins);
    this.#own = { ...parts, guard: name, logins };
  }

  /** Whether the session names an impersonation, which may have ended since. */
  async isInSession(request: GuardRequest): Promise<boolean> {
    await request.session.load();
    return request.session.slot(this.#own.guard) !== undefined;
  }

  async actorOf(request: GuardRequest): Promise<object | undefined> {
    return request.stateOf(this.parts.guard).actor ?? (await this.#actors.resume(request))?.user;
  }

  /** The key of the user whom the session's impersonation names. */
  targetIn(request: GuardRequest): string | undefined {
    return request.session.slot(this.#own.guard)?.user;
  }

  async start(request: GuardRequest, given: U): Promise<void> {
    const { users, stamps, logins, emit, kit, guard: name } = this.#own;
    const { actorGuard } = this.rules;
    await kit.impersonations.forbid('impersonate');
    // It may bring the actor back by their remember cookie.
    await this.#actors.loadUser(request);
    const actor = (await this.#actors.resume(request))?.user;
    if (!actor) throw unauthenticated();
    const target = await users.reload(given);
    const named = { user: target, actor, actorGuard };
    if (this.#isSelf(actor, target) || !(await this.rules.allow(actor, target))) {
      await emit(request, 'impersonationDenied', named);
      throw new AuthException('impersonation_denied', 'You may not act as this user.');
    }
    // A look-up of the request's earlier user would otherwise finish later, and overwrite the target.
    const state = request.stateOf(this.parts.guard);
    if (state.user === undefined) await state.loading?.catch(() => undefined);
    const restsOn = markOf(request.session.slot(actorGuard));
    const data = { user: users.keyOf(target), stamps: [stamps.of(target)], restsOn };
    const login = await logins.create(request, data);
    await request.session
      .renew(name, slotOf(login), { dropData: true })
      .catch((error: unknown) => logins.discard(login.id, error));
    this.#become(request, { user: target, login }, actor);
    await emit(request, 'impersonationStarted', named);
  }

  /** For a session that names one: the target, `null` for a guest, or `undefined` to go on with the guard's own login. */
  async resume(request: GuardRequest): Promise<U | null | undefined> {
    const { guard, kit } = this.parts;
    const [target, actor] = await Promise.all([resume(this.#own, request), this.#actors.resume(request)]);
    const holds =
      target &&
      actor &&
      target.login.value.restsOn === markOf(request.session.slot(this.rules.actorGuard)) &&
      (await kit.context.deciding(request, guard, () => this.rules.allow(actor.user, target.user)));
    if (holds) {
      this.#become(request, target, actor.user);
      await this.parts.emit(request, 'authenticated', { user: target.user });
      return target.user;
    }
    await kit.context.deciding(request, guard, () => this.#end(request, actor?.user));
    // A form or a message that was meant for the target's account must not change the actor's.
    return request.canSetCookies && SAFE_METHODS.has(request.method) ? undefined : null;
  }

  /** Afterwards the request has the guard's own user again, or a guest. */
  async stop(request: GuardRequest): Promise<boolean> {
    if (!(await this.isInSession(request))) return false;
    request.assertNotForged();
    const { guard } = this.parts;
    const state = request.stateOf(guard);
    if (state.user === undefined) await state.loading?.catch(() => undefined);
    await this.#end(request, await this.actorOf(request));
    const own = await resume(this.parts, request);
    Object.assign(state, { actor: undefined, admittedBy: own?.login });
    request.setUser(guard, own?.user ?? null);
    return true;
  }

  get #actors(): Actors {
    return this.parts.kit.impersonations.actorsOf(this);
  }

  #isSelf(actor: object, target: U): boolean {
    const [theirs, { users }] = [this.#actors.users, this.parts];
    return users.sharesUsersWith(theirs) && isSameUser(theirs.keyOf(actor), users.keyOf(target));
  }

  #become(request: GuardRequest, { user, login }: SignedIn<U>, actor: object): void {
    Object.assign(request.stateOf(this.parts.guard), { actor, admittedBy: login });
    request.setUser(this.parts.guard, user);
  }

  async #end(request: GuardRequest, actor: object | undefined): Promise<void> {
    const { guard: name, logins, users, emit } = this.#own;
    const slot = request.session.slot(name);
    if (!slot) return;
    await logins.end(slot.login);
    // A socket cannot change its session. The browser's next request does, and reports the end.
    if (!request.canSetCookies) return;
    const user = await users.byKey(slot.user);
    const { actorGuard } = this.rules;
    // The actor's own login may be what has ended, but the session still says whose it was.
    const actorKey = request.session.slot(actorGuard)?.user;
    actor ??= (actorKey && (await this.#actors.users.byKey(actorKey))) || undefined;
    await request.session.renew(name, null);
    const named = actor && { actor, actorGuard };
    await emit(request, 'impersonationStopped', { user, ...named });
  }
}

/** Names one stay of a login. A remember cookie or a new login begins another, which no impersonation outlasts. */
function markOf(slot: SessionSlot | undefined): string {
  return [slot?.login, slot?.epoch, slot?.startedAt].join(' ');
}
