import { promisify } from 'node:util';
import type { Session } from 'express-session';
import type { Renewal, RequestSession, SessionSlot } from '../../guards/auth-request.js';
import { isSameUser } from '../../providers/user-key.js';
import { unavailable } from '../../support/errors.js';
import type { NodeRequest } from '../node-request.js';
import { deferredOf } from './deferred-session.js';

/** Our part of the session. express-session hashes all of it twice a request, so it is small. */
interface Ours {
  v: 1;
  /** By guard: "<login> <epoch> <startedAt> <user>". */
  logins: Record<string, string>;
  intended?: string;
}

type OurSession = Session & { gatehouse?: Ours };

/** The guards' view of `request.session`. */
export class ExpressSession implements RequestSession {
  /** Whether the request had a session at first, so that a missing one is the app's doing and no outage. */
  loaded = false;
  private renewing?: Promise<unknown>;

  constructor(private readonly request: NodeRequest) {}

  /** An express-session that a module applies runs after us. Once it has, the session counts as loaded. */
  expectLater(): void {
    const property = { configurable: true, enumerable: true };
    Object.defineProperty(this.request, 'session', {
      ...property,
      set: (value: Session) => {
        this.loaded = true;
        Object.defineProperty(this.request, 'session', { ...property, writable: true, value });
      },
    });
  }

  current(): OurSession {
    if (!this.request.session && this.loaded) this.request.sessionStore?.generate(this.request);
    const { session } = this.request;
    if (session) return session;
    // express-session passes a request on without one while its store is disconnected. That is no guest.
    throw unavailable(
      'Loading the session',
      'the request has none. Its store is down, or express-session did not run on this path',
    );
  }

  /** The session's id, once it holds something of ours. */
  idIfUsed(): string | undefined {
    return (this.request.session as OurSession | undefined)?.gatehouse && this.request.sessionID;
  }

  slot(guard: string): SessionSlot | undefined {
    const text = this.ours()?.logins[guard];
    if (typeof text !== 'string') return undefined;
    const [login = '', epoch, startedAt, ...user] = text.split(' ');
    return { login, epoch: Number(epoch), startedAt: Number(startedAt), user: user.join(' ') };
  }

  loginIds(): string[] {
    return Object.keys(this.ours()?.logins ?? {}).map((guard) => this.slot(guard)!.login);
  }

  renew(guard: string, slot: SessionSlot | null, how: Renewal = {}): Promise<void> {
    // In turn: two guards may recall their users at once.
    const renewed = Promise.resolve(this.renewing).then(() => this.swap(guard, slot, how));
    this.renewing = renewed.catch(() => undefined);
    return renewed;
  }

  async saveIntended(url: string): Promise<void> {
    if (this.ours()?.intended === url) return;
    const session = this.current();
    session.gatehouse = { v: 1, logins: {}, ...this.ours(), intended: url };
    await save(session);
  }

  takeIntended(): string | undefined {
    // A change must go through express-session, or it would not be saved.
    const ours = this.ours()?.intended === undefined ? undefined : this.current().gatehouse;
    const url = ours?.intended;
    delete ours?.intended;
    return url;
  }

  private ours(): Ours | undefined {
    const deferred = deferredOf(this.request);
    const ours = ((deferred ? deferred.data : this.current()) as OurSession | null)?.gatehouse;
    if (ours && ours.v !== 1) throw unavailable('Reading the session', 'a newer release wrote it');
    return ours;
  }

  /** Not `regenerate`, which destroys first: a failed save would then log this browser out of its other guards. */
  private async swap(guard: string, slot: SessionSlot | null, { commit, keepOld }: Renewal): Promise<void> {
    const { request } = this;
    const store = request.sessionStore!;
    const old = this.current();
    const previous = this.slot(guard);
    const { [guard]: _, ...logins } = this.ours()?.logins ?? {};
    if (slot) logins[guard] = [slot.login, slot.epoch, slot.startedAt, slot.user].join(' ');
    // What one user left in the session is not for the next.
    const { cookie: _cookie, ...data } = old as unknown as Record<string, unknown>;
    const keepsData = slot && (!previous || isSameUser(previous.user, slot.user));
    const intended = slot ? old.gatehouse?.intended : undefined;

    store.generate(request);
    const next = Object.assign(this.current(), keepsData && data, {
      gatehouse: { v: 1, logins, ...(intended && { intended }) },
    });
    let destroyed = false;
    try {
      await save(next);
      if (!keepOld) await promisify(store.destroy.bind(store))(old.id);
      destroyed = !keepOld;
      await commit?.();
    } catch (error) {
      request.session = old;
      request.sessionID = old.id;
      if (destroyed && Object.keys(data).length > 0) await restore(store, old);
      throw error;
    }
  }
}

function save(session: Session): Promise<unknown> {
  return promisify(session.save.bind(session))();
}

/** Saves a copy: our store skips an object that it has already saved. */
async function restore(store: NonNullable<NodeRequest['sessionStore']>, session: Session): Promise<void> {
  await promisify(store.set.bind(store))(session.id, Object.assign({}, session)).catch(() => undefined);
}
