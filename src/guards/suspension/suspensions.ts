import { SUSPENSION_KIND } from '../../records/lasting/lasting-store.js';
import { bookkeeping } from '../../support/bookkeeping.js';
import { logger, misconfigured, withoutOutageLogs } from '../../support/errors.js';
import type { GuardKit } from '../guard-kit.js';
import type { GuardRegistry } from '../guard-registry.js';
import type { Suspender } from './suspender.js';

/** In milliseconds. */
const RETRY = 10_000;

export interface SuspensionOptions {
  /** For each guard of your own: the provider whose users it gives, or `false` if it gives none. Default: any provider's. */
  guards?: Record<string, string | false>;
}

export interface SuspendOptions {
  /** For staff. We never show it to the user. */
  reason?: string | null;
  /** Default: until `lift`. */
  until?: Date | null;
  /** A guard with this user's provider, for an app with several kinds of user. */
  guard?: string;
}

export interface Suspension {
  reason: string | null;
  since: Date;
  until: Date | null;
}

// As a method, so that a listener may name the app's own user type.
export type SuspendListener = { listener(user: object, provider: string): unknown }['listener'];

type OnGuard = Pick<SuspendOptions, 'guard'>;

/** Keeps a user out without deleting them. It needs `suspension: true`, on `AuthModule` or on `AccountsModule`. */
export class Suspensions {
  /** @internal Accounts sets it to its own guard. */
  usualGuard?: string;
  #suspender?: Suspender;
  #retry?: NodeJS.Timeout;
  #hasStopped = false;
  readonly #listeners: SuspendListener[] = [];

  /** @internal */
  constructor(
    private readonly kit: GuardKit,
    private readonly guards: GuardRegistry,
    private readonly providerNames: string[],
    private readonly options: SuspensionOptions,
  ) {}

  get isEnabled(): boolean {
    return this.#suspender !== undefined;
  }

  /** Ends the user's logins, tokens and links, and keeps them out. If it throws, call it again. A second call replaces the terms. */
  async suspend(user: object, options: SuspendOptions = {}): Promise<void> {
    const whose = await this.#identify(user, options);
    await this.#on.suspend(user, whose, options, async () => {
      for (const listener of this.#listeners) await listener(user, whose.users.name);
    });
  }

  /** `false` if the user was not suspended. Nothing that the suspension has ended comes back. */
  async lift(user: object, options?: OnGuard): Promise<boolean> {
    return this.#on.lift(user, await this.#identify(user, options));
  }

  /** `null` unless the user is suspended now. */
  async find(user: object, options?: OnGuard): Promise<Suspension | null> {
    const { since, terms } = await this.#on.read(await this.#identify(user, options));
    if (!terms) return null;
    return {
      reason: terms.reason,
      since: new Date(since),
      until: terms.until ? new Date(terms.until) : null,
    };
  }

  /** Whether the user is suspended, or a suspension has begun since `time`. Always `false` while the option is off. */
  async wasSuspendedSince(user: object, time: Date | number, options?: OnGuard): Promise<boolean> {
    if (!Number.isFinite(Number(time ?? NaN))) throw new TypeError('"time" must be a Date, or milliseconds.');
    if (!this.isEnabled) return false;
    return this.#on.wasSuspendedSince(await this.#identify(user, options), Number(time));
  }

  /** For what else must end with a suspension. It runs once the user is kept out, and its failure fails `suspend`. */
  onSuspend(listener: SuspendListener): void {
    this.#listeners.push(listener);
  }

  /** @internal Whether a suspension has ended what the user was given at this time. What they got during one is still good. */
  async hasVoided(user: object, givenAt: number, guard: string): Promise<boolean> {
    return this.isEnabled && (await this.#on.read(await this.#identify(user, { guard }))).since > givenAt;
  }

  /** @internal Call it before start-up. Only now is the rest of the feature loaded. */
  async enable(): Promise<void> {
    if (this.providerNames.length === 0) throw misconfigured('suspension', 'needs a user provider.');
    if (this.isEnabled) return;
    await this.#load();
    for (const provider of this.providerNames) this.kit.userRecords.lasting(SUSPENSION_KIND, { provider });
  }

  /** @internal An option that was left out must not let suspended users back in. Only `isWaived` does. */
  async start(isWaived: boolean): Promise<void> {
    const { userRecords } = this.kit;
    if (this.isEnabled)
      return bookkeeping('Noting that suspension is on', () => userRecords.noteHaving(SUSPENSION_KIND));
    if (isWaived || this.providerNames.length === 0) return;
    try {
      if (!(await withoutOutageLogs(() => userRecords.hasHad(SUSPENSION_KIND)))) return;
    } catch {
      // The app must start while a store is down.
      if (!this.#hasStopped) this.#retry = setTimeout(() => void this.start(false), RETRY).unref();
      return;
    }
    await this.#load();
    logger.warn(
      'This app has had "suspension" on, so suspended users are still kept out. Set it to true, or to false to let them in.',
    );
  }

  /** @internal */
  stop(): void {
    this.#hasStopped = true;
    clearTimeout(this.#retry);
  }

  async #load(): Promise<void> {
    const { Suspender } = await import('./suspender.js');
    this.#suspender ??= new Suspender(this.kit, this.guards, this.options.guards);
  }

  get #on(): Suspender {
    if (this.#suspender) return this.#suspender;
    throw misconfigured('suspension', 'is not set. Set "suspension: true" to use Suspensions.');
  }

  #identify(user: object, options: OnGuard | undefined) {
    return this.#on.identify(user, options?.guard, this.usualGuard ?? this.guards.defaultName);
  }
}
