import { AsyncResource } from 'node:async_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable, type BeforeApplicationShutdown, type OnApplicationBootstrap } from '@nestjs/common';
import { AuthService, AuthStore } from '../../../index.js';
import type { MailKind } from '../registry.js';
import { Settings } from '../settings/settings.js';
import { AccountUsers } from '../support/account-users.js';
import { logger } from '../support/errors.js';
import { Outbox, type Letter, type OutboxEntry } from './outbox.js';

/** The pause after each failure. The last one repeats until the mail expires. */
export const BACK_OFF = [1, 5, 15, 60, 120, 300, 600].map((seconds) => seconds * 1000);
/** How often we look into the outbox: while it holds mails, and for those that a stopped instance has left. */
const [BUSY_POLL, IDLE_POLL] = [5000, 60_000];
/** Retries at a time, so that a mail server which has just come back is not flooded. */
const MAX_SENDING = 10;
const SHUTDOWN_WAIT = 3000;

const ignore = () => undefined;

/** Hands mails to the transport, and tries again until it takes them. After a crash, one may be sent twice. */
@Injectable()
export class Delivery implements OnApplicationBootstrap, BeforeApplicationShutdown {
  readonly #work = new Set<Promise<unknown>>();
  /** What the transport is busy with, by id. */
  readonly #sending = new Map<string, OutboxEntry>();
  /** Failed mails that the store could not take either, by id. */
  readonly #unsaved = new Map<string, OutboxEntry>();
  #next?: { timer: NodeJS.Timeout; at: number };
  #stopped = false;
  /** Bound at start-up, so that a retry does not run in the context of the request that set its timer. */
  readonly #poll = AsyncResource.bind(() => void this.track(this.sendDue()));

  constructor(
    private readonly settings: Settings,
    private readonly outbox: Outbox,
    private readonly users: AccountUsers,
    private readonly store: AuthStore,
    private readonly auth: AuthService,
  ) {}

  get stopped(): boolean {
    return this.#stopped;
  }

  async onApplicationBootstrap(): Promise<void> {
    if (this.settings.mail) await this.sendDue();
  }

  async beforeApplicationShutdown(): Promise<void> {
    this.#stopped = true;
    clearTimeout(this.#next?.timer);
    await Promise.race([Promise.all(this.#work), sleep(SHUTDOWN_WAIT, undefined, { ref: false })]);
    if (this.#work.size > 0) logger.warn(`${this.#work.size} mails were still being sent at shutdown.`);
    // The next instance need not wait for our leases to end.
    await Promise.allSettled([
      ...[...this.#sending.values()].map((entry) => this.outbox.postpone(entry, 0)),
      ...[...this.#unsaved.values()].map((entry) => this.outbox.put(entry)),
    ]);
  }

  /** Shutdown waits for this work, which must not reject. */
  track<T>(work: Promise<T>): Promise<T> {
    this.#work.add(work);
    return work.finally(() => this.#work.delete(work));
  }

  /** One try at a leased entry. `onFailure` runs before the failure is reported. */
  async attempt(entry: OutboxEntry, letter: Letter, onFailure?: () => Promise<void>): Promise<void> {
    this.#sending.set(entry.id, entry);
    this.pollIn(BUSY_POLL);
    try {
      await this.settings.mail!.transport.sendMail(letter.mail);
    } catch (error) {
      this.#sending.delete(entry.id);
      await onFailure?.();
      await this.keepForLater(entry);
      const user = letter.user ? await this.users.guard.deserializeUser(letter.user).catch(ignore) : null;
      return this.report(letter.kind, user ?? undefined, error);
    }
    this.#sending.delete(entry.id);
    // The mail is sent. If the store fails now, the worst is a second copy, or an earlier link that lives out its time.
    await Promise.allSettled([
      ...letter.replaces.map(({ kind, id }) => this.store.delete(kind, id)),
      this.outbox.delete(entry),
    ]);
  }

  async report(kind: MailKind, user: object | undefined, error: unknown): Promise<void> {
    // A server's refusal may quote the mail, and with it a link's token or a code.
    const reason = messageOf(error).replace(/[\w-]{43,}|\d{6,}/g, '…');
    logger.error(`The "${kind}" mail was not sent: ${reason}`);
    await this.users.emit('mailFailed', user, { mail: kind });
  }

  private async keepForLater(entry: OutboxEntry): Promise<void> {
    const { failures } = entry.value;
    const delay = BACK_OFF[failures] ?? BACK_OFF.at(-1)!;
    const later = { ...entry, value: { ...entry.value, failures: failures + 1, dueAt: Date.now() + delay } };
    await this.outbox.put(later).catch(() => this.#unsaved.set(entry.id, later));
    this.pollIn(delay);
  }

  private async sendDue(): Promise<void> {
    this.#next = undefined;
    try {
      for (const entry of this.#unsaved.values()) {
        if (entry.expiresAt > Date.now()) await this.outbox.put(entry);
        this.#unsaved.delete(entry.id);
      }
      for (const entry of this.#sending.values()) await this.outbox.postpone(entry);
      const waiting = await this.outbox.waiting();
      this.pollIn(waiting.length > 0 ? BUSY_POLL : IDLE_POLL);
      for (const entry of waiting) {
        const delay = entry.value.dueAt - Date.now();
        if (delay > 0) this.pollIn(Math.max(delay, BACK_OFF[0]!));
        else if (this.#sending.size >= MAX_SENDING) this.pollIn(BACK_OFF[0]!);
        else if (!this.#stopped && !this.#sending.has(entry.id)) await this.retry(entry);
      }
    } catch (error) {
      logger.warn(`The mails that wait to be sent could not be read: ${messageOf(error)}`);
      this.pollIn(this.#unsaved.size + this.#sending.size > 0 ? BUSY_POLL : IDLE_POLL);
    }
  }

  private async retry(due: OutboxEntry): Promise<void> {
    const letter = this.outbox.open(due);
    // An instance without tenants leaves a tenant's mail to the others.
    if (!letter || (letter.tenant && !this.auth.hasTenants)) return;
    await this.auth.runInTenant(letter.tenant ?? null, () => this.resend(due, letter));
  }

  private async resend(due: OutboxEntry, letter: Letter): Promise<void> {
    const { link } = letter;
    if (link && !(await this.store.get(link.kind, link.id))) return this.outbox.delete(due);
    const entry = await this.outbox.lease(due);
    if (entry) void this.track(this.attempt(entry, letter));
  }

  /** Looks into the outbox after this delay at the latest. */
  private pollIn(delay: number): void {
    // Not the wall clock, which may jump while a timer runs.
    const at = performance.now() + delay;
    if (this.#stopped || (this.#next && this.#next.at <= at)) return;
    clearTimeout(this.#next?.timer);
    this.#next = { at, timer: setTimeout(this.#poll, delay).unref() };
  }
}

function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
