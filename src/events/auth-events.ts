import { logger, messageOf } from '../support/errors.js';
import { currentTenantId } from '../support/tenant.js';
import { readEventData, type AuthEventData } from './event-data.js';
import { assertKnownEvent, type AFTER_ANSWER, type AuthEventType } from './event-types.js';

export interface AuthEvent<U extends object = Record<string, unknown>> {
  type: AuthEventType;
  guard: string;
  user?: U;
  ip?: string;
  /** In an app with tenants. */
  tenant?: string;
  /** The request's own user, if it acts on somebody else. Or the impersonator, on every event of a request that they make. */
  actor?: object;
  /** The guard on which `actor` is logged in. */
  actorGuard?: string;
  /** Set if `actor` did this to `user` without impersonating them. */
  byOther?: true;
  /** Set if `actor` belongs to another tenant than `tenant`. */
  actorTenant?: string;
  /** What was tried or done, where the type leaves that open, such as `'confirm'` on a `failed` that was no login. */
  action?: string;
  /** Further details, which the audit log keeps too. */
  data?: AuthEventData;
  /** On an `otherDeviceLogout` that ended one login: the User-Agent of that login. */
  device?: string;
  /** On `attempting`, `failed` and `lockout`: the conditions, without passwords, tokens and secrets. */
  credentials?: Record<string, unknown>;
  /** On `attempting` and `login`. */
  remember?: boolean;
  /** On `lockout`, in seconds. */
  retryAfter?: number;
  /** On `unavailable`: the error's code, such as `'auth_busy'`. */
  code?: string;
  /** On `mailFailed`: which mail, such as `'resetPassword'`. */
  mail?: string;
  /** On `identityLinked`, `identityUnlinked`, and a `registered` or `failed` that it led to: the provider's name. */
  identityProvider?: string;
}

export type AuthEventListener<U extends object = Record<string, unknown>> = (event: AuthEvent<U>) => unknown;

/** @internal An event, or what `AuditLog.record` was given, where an id may stand for the user. */
export type Happening = Omit<AuthEvent<object>, 'user'> & { user?: object | string | number | bigint };

/** @internal */
export type Acting = Pick<AuthEvent, 'actor' | 'actorGuard' | 'byOther' | 'actorTenant'> & {
  [AFTER_ANSWER]?: true;
};

/** @internal */
export interface ActorFinder {
  find(event: Happening): Promise<Acting | undefined>;
  /** For a route that needs no route guard: the guard whose user acts. With `null` it acts as a guest, whoever is logged in. */
  noteAdmitted(guard: string | null): void;
  /** What the current request does to this user from now on is the user's own act, as after using their link. */
  noteOwnAct(guard: string, user: object): void;
}

/** @internal The audit log. It reports its own failures. */
export interface Recorder {
  wants(type: AuthEventType): boolean;
  record(event: AuthEvent<object>): Promise<void>;
}

/** Listeners are awaited in the order they were added. One that throws is logged and changes no outcome. */
export class AuthEvents {
  /** @internal */
  recorder?: Recorder;
  /** @internal */
  actors?: ActorFinder;
  readonly #recorded = new WeakMap<object, Set<AuthEventType>>();
  readonly #reasons = new WeakMap<object, string>();
  #listeners: { type?: AuthEventType; listener: AuthEventListener<never> }[] = [];

  /** Returns a function that removes the listener. */
  on<U extends object = Record<string, unknown>>(
    type: AuthEventType,
    listener: AuthEventListener<U>,
  ): () => void {
    assertKnownEvent(type);
    return this.#add({ type, listener });
  }

  onAny<U extends object = Record<string, unknown>>(listener: AuthEventListener<U>): () => void {
    return this.#add({ listener });
  }

  /** @internal */
  isHeard(type: AuthEventType): boolean {
    return this.recorder?.wants(type) || this.#listeners.some((entry) => (entry.type ?? type) === type);
  }

  /** @internal For the audit log only: a change by a guard's method, whose event is its caller's to emit. */
  async record(event: AuthEvent<object> & { user: object }): Promise<void> {
    if (!this.recorder) return;
    await this.recorder.record(await this.withActor({ action: this.#reasons.get(event.user), ...event }));
    // Noted so that the audit log gets no second entry when the caller also emits this event.
    this.#recorded.set(event.user, new Set(this.#recorded.get(event.user)).add(event.type));
  }

  /** @internal What `record` writes about this user object during `work` gets `action`. */
  async because<T>(action: string, user: object, work: () => Promise<T>): Promise<T> {
    this.#reasons.set(user, action);
    return work().finally(() => this.#reasons.delete(user));
  }

  /** For a flow built on the guards, such as an app's own sign-up. */
  async emit(event: AuthEvent<object>): Promise<void> {
    if (event.data !== undefined) event = { ...event, data: readEventData(event.data) };
    const tenant = currentTenantId();
    if (tenant !== null) event = { tenant, ...event };
    // Finding the actor and writing an entry would both ask more of a store that is down.
    const isOutage = event.type === 'unavailable';
    if (!isOutage) event = await this.withActor(event);
    if (
      !isOutage &&
      this.recorder?.wants(event.type) &&
      !(event.user && this.#recorded.get(event.user)?.delete(event.type))
    )
      await this.recorder.record(event);
    for (const { type, listener } of this.#listeners) {
      if (type !== undefined && type !== event.type) continue;
      try {
        await listener(event as AuthEvent<never>);
      } catch (error) {
        logger.error(`A listener of "${event.type}" threw: ${messageOf(error)}`);
      }
    }
  }

  /** @internal */
  async withActor<E extends Happening>(event: E): Promise<E> {
    if (event.actor) return event;
    // A request whose user cannot be loaded acts as nobody, and the event's cause has happened all the same.
    return { ...event, ...(await this.actors?.find(event).catch(() => undefined)) };
  }

  #add(entry: { type?: AuthEventType; listener: AuthEventListener<never> }): () => void {
    this.#listeners = [...this.#listeners, entry];
    return () => {
      this.#listeners = this.#listeners.filter((other) => other !== entry);
    };
  }
}
