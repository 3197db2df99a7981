import type { EarlyReads, GuardRequest, SessionSlot } from '../../guards/auth-request.js';
import type { SessionGuard } from '../../guards/session/session.guard.js';
import { RecentMap } from '../../support/recent-map.js';
import { tenantName } from '../../support/tenant.js';
import { currentTurn } from '../../support/turn.js';

// A session names its login and its user, so reading those would be a second wait for the stores. Instead we
// remember what each session cookie named last time, and start all three reads together. We remember no answers:
// the early reads are this request's own, and count only if the session turns out to name the same login and user.

/** A segment of a path that looks like an id: a number, a UUID or the like. */
const ID = /\/(\d+|(?=[^/]*\d)[\w-]{20,})(?=\/|$)/g;

/** What earlier requests have shown. */
export class SessionHints {
  /** By method and path, the guard that a route guard has asked there. We run before the route is known. */
  readonly guards = new RecentMap<SessionGuard>(500_000);
  /** By session cookie, for 10,000 to 20,000 browsers. */
  readonly slots = new RecentMap<SessionSlot>(2_000_000);

  constructor(readonly cookieName: string) {}
}

/** One request's early reads. Make it just before the session is read. */
export class ReadAhead {
  readonly #route: string;
  #key?: string;
  #started?: { guard: SessionGuard; slot: SessionSlot; reads?: EarlyReads };
  #turn?: number;

  constructor(
    private readonly hints: SessionHints,
    private readonly request: GuardRequest,
  ) {
    const { method, url } = request;
    const query = url.indexOf('?');
    this.#route = method + (query < 0 ? url : url.slice(0, query)).replace(ID, '/:id');
    const guard = hints.guards.get(this.#route);
    const slot = guard && hints.slots.get(this.#keyOfCookie());
    if (slot) this.#started = { guard, slot, reads: guard.readEarly(slot) };
  }

  /** Our own store has given the session. An app's session store is left alone. */
  sessionArrived(): void {
    this.#turn = currentTurn();
  }

  /** A route guard is about to ask this guard. Only the first call counts. */
  handTo(guard: SessionGuard): void {
    const { hints, request } = this;
    const turn = this.#turn;
    this.#turn = undefined;
    if (turn === undefined) return;
    const state = request.stateOf(guard.name);
    // The app has waited for something since, such as a write to this user's row, or has asked for the user itself.
    if (turn !== currentTurn() || state.loading) return hints.guards.delete(this.#route);

    const key = this.#keyOfCookie();
    const slot = request.session.slot(guard.name);
    if (!slot || !key) return hints.slots.delete(key);
    const started = this.#started;
    if (started?.guard === guard && isSame(started.slot, slot)) {
      state.earlyReadsFor = (now) =>
        turn === currentTurn() && isSame(slot, now) ? started.reads : undefined;
      return;
    }
    if (hints.guards.get(this.#route) !== guard) hints.guards.set(this.#route, guard);
    hints.slots.set(key, slot);
  }

  /** A tenant's cookie has a name of its own, and its hint is of no use to another tenant. */
  #keyOfCookie(): string {
    if (this.#key !== undefined) return this.#key;
    const { tenant } = this.request;
    const cookie = this.request.cookie(tenantName(this.hints.cookieName, tenant));
    return (this.#key = cookie ? tenantName(cookie, tenant) : '');
  }
}

function isSame(a: SessionSlot, b: SessionSlot): boolean {
  return a.login === b.login && a.user === b.user;
}
