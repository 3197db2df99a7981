import type { AuditStore } from '../contracts/audit-store.js';
import type { AuthEventData } from '../events/event-data.js';
import type { AuthEventType, AuthEventTypes } from '../events/event-types.js';
import type { UserId } from '../contracts/user-provider.js';
import type { Duration } from '../support/duration.js';
import { misconfigured } from '../support/errors.js';

export interface AuditOptions {
  /** How long an entry is kept. Default 90 days. */
  retention?: Duration;
  /** Default `'auth_audit'`, or with a new `sqlStore({ prefix })` that prefix and `audit`. */
  table?: string;
  /** Keeps the log in a store of your own, in place of that table. */
  store?: AuditStore;
}

export interface AuditEntry {
  type: AuthEventType;
  /** No two entries of a tenant have the same. */
  at: Date;
  guard: string;
  /** The id of the account. `null` for a failed login that named nobody, and in an actor's entry once the user has been forgotten. */
  user: string | number | null;
  ip: string | null;
  userAgent: string | null;
  /** The id of whoever did it to `user`, or as `user`. `null` if nobody else did, or if they have been forgotten. */
  actor: string | number | null;
  /** The guard on which the actor had logged in. */
  actorGuard: string | null;
  /** Set if the actor did this without impersonating `user`. Any other entry with an `actorGuard` is an impersonator's. */
  byOther?: true;
  /** What was tried or done, where the type leaves that open. */
  action: string | null;
  /** On an `otherDeviceLogout` that ended one login: the User-Agent of that login. */
  device?: string;
  /** The event's `data`, if it had any. */
  data?: AuthEventData;
}

export interface AuditQuery {
  /** A user or their id. Default: everybody. */
  user?: object | UserId;
  /** The guard whose user that is. Default: the module's default guard. */
  guard?: string;
  /** `false` leaves out what `user` did to others, or while impersonating them. */
  asActor?: boolean;
  /** For the next page: the last entry of this one, or its `at`. */
  before?: AuditEntry | Date | string | number;
  /** 1 to 1000. Default 50. */
  limit?: number;
}

export interface NewAuditEntry {
  /** Declare it as a key of `AuthEventTypes`. */
  type: keyof AuthEventTypes;
  /** The user whom it is about, or their id. */
  user?: object | UserId;
  /** The guard whose user that is. Default: the one that gave this request that very object, or else the default guard. */
  guard?: string;
  data?: AuthEventData;
}

/** @internal */
export interface AuditSource {
  record(entry: NewAuditEntry): Promise<void>;
  list(query: AuditQuery): Promise<AuditEntry[]>;
  prune(): Promise<number>;
  start(): Promise<void>;
  stop(): Promise<void>;
}

/** Reads what the `audit` option records, and adds the app's own entries. */
export class AuditLog {
  /** @internal */
  constructor(/** @internal */ readonly source?: AuditSource) {}

  /** Whether the `audit` option is set. */
  get isEnabled(): boolean {
    return this.source !== undefined;
  }

  /** The current tenant's entries, newest first. Throws a 400 for a `before` or `limit` that makes no sense. */
  async list(query: AuditQuery = {}): Promise<AuditEntry[]> {
    if (!this.source) throw misconfigured('audit', 'is not set, so there is no log to read.');
    return this.source.list(query);
  }

  /**
   * Adds an entry, with the request's address, browser and actor. No listener hears of it. Throws for an entry that
   * makes no sense. In an outage the entry is lost, the app's log says so, and this does not throw.
   */
  async record(entry: NewAuditEntry): Promise<void> {
    if (!this.source) throw misconfigured('audit', 'is not set, so there is no log to write to.');
    return this.source.record(entry);
  }

  /**
   * Removes all that has expired from the current tenant's database, and says how many entries that was.
   * Only a tenant that has a database of its own, and makes no use of it, needs a job to call this.
   */
  async prune(): Promise<number> {
    return (await this.source?.prune()) ?? 0;
  }
}
