import type { ServerResponse } from 'node:http';
import { promisify } from 'node:util';
import type { Session } from 'express-session';
import type { Renewal, RequestSession, SessionSlot } from '../../guards/auth-request.js';
import { isSameUser } from '../../providers/user-key.js';
import { isStoreFull } from '../../records/is-store-full.js';
import { isRefusal, unavailable } from '../../support/errors.js';
import { tenantName } from '../../support/tenant.js';
import { deferredOf } from '../internals/deferred-session.js';
import type { Middleware, NodeRequest } from '../request/node-request.js';
import { tenantOf } from '../tenants/request-tenant.js';
import { InFlight } from './in-flight.js';
import type { ReplacedCookies } from './replaced-cookies.js';
import { contentOf, restore, saveAsNew, switchTo } from './saving.js';
import { SessionStore } from './session.store.js';
import { assertSessionWasRead } from './unloaded-session.js';

/** Our part of the session. express-session hashes all of it twice a request, so it is small. */
interface Ours {
  v: 1;
  /** By guard: "<login> <epoch> <startedAt> <user>". */
  logins: Record<string, string>;
  intended?: string;
  /** The guards that asked for that page. Without it, any may use it. */
  intendedBy?: string;
  /** With `csrf.token`: digests of the tokens in forms that this browser was shown as a guest. */
  guestTokens?: string[];
}

/** A page that a visitor was sent away from, and the guards that did so, if it needs a user on one of them. */
export interface IntendedPage {
  path: string;
  guards: string[];
}

type OurSession = Session & { gatehouse?: Ours; passport?: { user?: unknown } };

/** When the session's newest login began; 0 if it holds none. */
export function newestLoginOf(request: NodeRequest): number {
  const logins = Object.values(dataOf(request)?.gatehouse?.logins ?? {});
  return Math.max(0, ...logins.map((text) => slotFrom(text)?.startedAt || 0));
}

/** The guards' view of `request.session`. */
export class ExpressSession implements RequestSession {
  /** Whether the request had a session at first, so that a missing one is the app's doing and no outage. */
  loaded = false;
  /** With `csrf.token`: the digest of the token in this browser's forms. */
  tokenInUse?: () => string;
  readonly inFlight: InFlight;
  protected loading?: Promise<void>;
  private renewing?: Promise<unknown>;
  private dropsPassport = false;
  private loadNow?: () => Promise<void>;

  constructor(
    private readonly request: NodeRequest,
    replaced: ReplacedCookies,
  ) {
    this.inFlight = new InFlight(request, replaced);
  }

  /**
   * An express-session that a module applies runs after us. Once it has, the session counts as loaded.
   * If a guard needs the session sooner, or on a route that the module leaves out, we run `middleware` then.
   */
  expectLater(middleware: Middleware | undefined, response: ServerResponse): void {
    if (middleware) this.loadNow = () => promisify(middleware)(this.request, response) as Promise<void>;
    const property = { configurable: true, enumerable: true };
    Object.defineProperty(this.request, 'session', {
      ...property,
      set: (value: Session) => {
        this.loaded = true;
        Object.defineProperty(this.request, 'session', { ...property, writable: true, value });
      },
    });
  }

  load(): Promise<void> | undefined {
    return (this.loading ??= this.loaded ? undefined : this.loadNow?.());
  }

  current(): OurSession {
    assertSessionWasRead(this.request);
    if (!this.request.session && this.loaded) this.request.sessionStore?.generate(this.request);
    const { session } = this.request;
    if (session) return session;
    // express-session passes a request on without one while its store is disconnected. That is no guest.
    throw unavailable(
      'Loading the session',
      'the request has none. Its store is down, or express-session did not run on this path',
    );
  }

  /** Whether the store holds it already, so that saving it adds no record. */
  get isStored(): boolean {
    return this.request.sentSessionIds?.includes(this.current().id) === true || this.idIfUsed() !== undefined;
  }

  /** The session's id, once it holds something of ours. */
  idIfUsed(): string | undefined {
    assertSessionWasRead(this.request);
    return (this.request.session as OurSession | undefined)?.gatehouse && this.request.sessionID;
  }

  csrfState(): { guestTokens: string[]; hasLogin: boolean } {
    const { guestTokens = [], logins = {} } = dataOf(this.request)?.gatehouse ?? {};
    return { guestTokens, hasLogin: Object.keys(logins).length > 0 };
  }

  slot(guard: string): SessionSlot | undefined {
    return slotFrom(this.ours()?.logins[this.keyOf(guard)]);
  }

  passport(): { id: string; user: unknown } | undefined {
    // Passport's session holds a bare id, which only the app's original tenant can have given out.
    if (tenantOf(this.request)?.tag) return undefined;
    const user = dataOf(this.request)?.passport?.user;
    return user || user === 0 ? { id: this.current().id, user } : undefined;
  }

  dropPassport(): void {
    this.dropsPassport = true;
  }

  noteEndedRemembered(login: string): Promise<void> {
    return this.inFlight.checkRemembered(login);
  }

  loginIds(): string[] {
    return Object.values(this.ours()?.logins ?? {}).map((text) => slotFrom(text)!.login);
  }

  renew(guard: string, slot: SessionSlot | null, how: Renewal = {}): Promise<void> {
    // In turn: two guards may recall their users at once.
    const renewed = Promise.resolve(this.renewing).then(() => this.swap(guard, slot, how));
    this.renewing = renewed.catch(() => undefined);
    return renewed;
  }

  /**
   * Stores a copy with the page in it. The function that it gives makes the same change to the session itself.
   * So after a write that failed or was given up, express-session has nothing to save as the response ends.
   */
  async storeIntended({ path: intended, guards }: IntendedPage): Promise<() => void> {
    const [ours, intendedBy] = [this.ours(), guards.join(',') || undefined];
    if (ours?.intended === intended && ours.intendedBy === intendedBy) return () => undefined;
    const [session, store] = [this.current(), this.request.sessionStore!];
    const gatehouse: Ours = { v: 1, logins: {}, ...(ours ?? this.guestTokens()), intended, intendedBy };
    await promisify(store.set.bind(store))(session.id, Object.assign({}, session, { gatehouse }));
    return () => {
      session.gatehouse = gatehouse;
      if (store instanceof SessionStore) store.noteSaved(session);
    };
  }

  get intended(): IntendedPage | undefined {
    const { intended: path, intendedBy } = this.ours() ?? {};
    return path === undefined ? undefined : { path, guards: intendedBy?.split(',') ?? [] };
  }

  dropIntended(): void {
    // A change must go through express-session, or it would not be saved.
    const ours = this.intended && this.current().gatehouse;
    delete ours?.intended;
    delete ours?.intendedBy;
  }

  /** Tenants share a session only where it runs out of our reach, inside a function of the app's. */
  private keyOf(guard: string): string {
    return tenantName(guard, tenantOf(this.request));
  }

  private ours(): Ours | undefined {
    const deferred = deferredOf(this.request);
    const ours = ((deferred ? deferred.data : this.current()) as OurSession | null)?.gatehouse;
    if (ours && ours.v !== 1) throw unavailable('Reading the session', 'a newer release wrote it');
    return ours;
  }

  /** The CSRF token is about to change, and other tabs may show a login form with the present one. */
  private guestTokens(): Pick<Ours, 'guestTokens'> {
    if (!this.tokenInUse) return {};
    const { guestTokens, hasLogin } = this.csrfState();
    return { guestTokens: hasLogin ? guestTokens : [...guestTokens, this.tokenInUse()].slice(-3) };
  }

  /** Not `regenerate`, which destroys first: a failed save would then log this browser out of its other guards. */
  private async swap(guard: string, slot: SessionSlot | null, how: Renewal): Promise<void> {
    const { commit, keepNew, replacesRemembered } = how;
    // Passport's login would otherwise be in two sessions, and a logout would end only one.
    const keepOld = how.keepOld && !this.passport();
    const { request } = this;
    const store = request.sessionStore!;
    const old = this.current();
    const previous = this.slot(guard);
    const key = this.keyOf(guard);
    const { [key]: _, ...logins } = this.ours()?.logins ?? {};
    if (slot) logins[key] = [slot.login, slot.epoch, slot.startedAt, slot.user].join(' ');
    // What one user left in the session is not for the next.
    const data = contentOf(old);
    if (this.dropsPassport) delete data.passport;
    const keepsData = slot && !how.dropData && (!previous || isSameUser(previous.user, slot.user));
    const { intended, intendedBy } = (slot && old.gatehouse) ?? {};
    const guestTokens = slot && this.guestTokens();

    const hasOtherLogins = Object.keys(logins).some((name) => name !== key);
    const destroyOld = () => promisify(store.destroy.bind(store))(old.id);
    const noteChange = () => this.inFlight.changed([old.id, previous?.login, replacesRemembered]);

    let spare: Session | undefined;
    try {
      // A destroy that fails may still have run, and the store may take no more writes by then.
      if (hasOtherLogins && !keepOld && !keepNew) spare = await saveAsNew(request, contentOf(old));
      await saveAsNew(request, {
        ...(keepsData && data),
        gatehouse: { v: 1, logins, ...(intended && { intended, intendedBy }), ...guestTokens },
      });
      if (!keepOld) await this.inFlight.announce(old.id, replacesRemembered);
    } catch (error) {
      switchTo(request, old);
      if (slot || !isStoreFull(error)) throw error;
      // A logout needs no new session: once its login has ended, the old one admits nobody on this guard.
      await commit?.();
      if (!hasOtherLogins || this.passport()) await destroyOld();
      return noteChange();
    }

    try {
      if (!keepOld) await destroyOld();
      await commit?.();
    } catch (error) {
      if (keepNew && !isRefusal(error)) noteChange();
      else {
        switchTo(request, spare ?? old);
        if (!spare && !keepOld) await restore(request, old);
      }
      throw error;
    }
    if (keepOld) this.inFlight.recalled(slot!.login);
    else noteChange();
  }
}

/** To read only: it does not start express-session. */
function dataOf(request: NodeRequest): OurSession | null | undefined {
  assertSessionWasRead(request);
  const deferred = deferredOf(request);
  return (deferred ? deferred.data : request.session) as OurSession | null | undefined;
}

function slotFrom(text: unknown): SessionSlot | undefined {
  if (typeof text !== 'string') return undefined;
  const [login = '', epoch, startedAt, ...user] = text.split(' ');
  return { login, epoch: Number(epoch), startedAt: Number(startedAt), user: user.join(' ') };
}
