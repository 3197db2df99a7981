import session, { type SessionData } from 'express-session';
import type { AuthStore } from '../../contracts/auth-store.js';
import { Records } from '../../records/records.js';
import { Touches } from '../../records/touches.js';
import { touchInterval } from '../../support/duration.js';
import { digest } from '../../support/secrets.js';

type Done<T> = (error: unknown, result?: T) => void;

/**
 * Keeps express-session's sessions in the auth store. It has no `touch`, with which express-session
 * would write on every request and send every response in two pieces; `get` extends what is due.
 */
export class SessionStore extends session.Store {
  private readonly records: Records<SessionData>;
  private readonly saved = new WeakMap<SessionData, string>();
  private readonly touches: Touches;
  private known?: { sid: string | undefined; data: SessionData | null };

  constructor(
    store: AuthStore,
    private readonly idleTimeout: number,
  ) {
    super();
    this.records = new Records(store, 'session');
    this.touches = Touches.ofStore(store);
  }

  get(sid: string, done: Done<SessionData | null>): void {
    if (this.known) done(null, this.known.sid === sid ? this.known.data : null);
    else settle(this.read(idOf(sid)), done);
  }

  /** While `work` runs, `get` answers at once, with a session that has already been read. */
  answering(sid: string | undefined, data: SessionData | null, work: () => void): void {
    this.known = { sid, data };
    try {
      work();
    } finally {
      this.known = undefined;
    }
  }

  set(sid: string, data: SessionData, done?: Done<void>): void {
    settle(this.write(idOf(sid), data), done);
  }

  /** For a session whose copy has just been stored. */
  noteSaved(data: SessionData): void {
    this.saved.set(data, JSON.stringify(data));
  }

  destroy(sid: string, done?: Done<boolean>): void {
    settle(this.records.delete(idOf(sid)), done);
  }

  private async read(id: string): Promise<SessionData | null> {
    const entry = await this.records.read(id);
    if (!entry) return null;
    const expiresAt = this.expiryOf(entry.value);
    if (expiresAt - entry.expiresAt >= this.stepOf(entry.value))
      await this.touches.note('Extending a session', id, () =>
        this.records.updateRead(entry, ({ value }) => ({ value, expiresAt })),
      );
    return entry.value;
  }

  private async write(id: string, data: SessionData): Promise<void> {
    // express-session saves a session with a new id once more as the response ends, changed or not.
    const text = JSON.stringify(data);
    if (this.saved.get(data) === text) return;
    await this.records.put({ id, owner: null, value: data, expiresAt: this.expiryOf(data) });
    this.saved.set(data, text);
  }

  /** How much a session is extended by at least. Its login keeps the idle timeout, so only `maxAge` must be close. */
  private stepOf(data: SessionData): number {
    const maxAge = maxAgeOf(data);
    return maxAge === undefined ? this.idleTimeout / 10 : touchInterval(maxAge);
  }

  /** One step over, so that a session never ends before its login does. */
  private expiryOf(data: SessionData): number {
    return Date.now() + (maxAgeOf(data) ?? this.idleTimeout) + this.stepOf(data);
  }
}

function maxAgeOf({ cookie: { originalMaxAge } }: SessionData): number | undefined {
  // It is `false` after `cookie.expires = false`, which asks for a cookie that ends with the browser.
  return typeof originalMaxAge === 'number' ? originalMaxAge : undefined;
}

/** An app's `genid` may give anything. The id is no secret without the cookie's signature. */
function idOf(sid: string): string {
  return /^[\w-]{1,128}$/.test(sid) ? sid : `#${digest(sid)}`;
}

function settle<T>(work: Promise<T>, done: Done<T> | undefined): void {
  work.then(
    (result) => done?.(null, result),
    (error: unknown) => done?.(error),
  );
}
