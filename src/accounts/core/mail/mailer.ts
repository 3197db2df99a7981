import { setImmediate, setTimeout as sleep } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { AuthException, AuthService, type AuthEventType } from '../../../index.js';
import { LogOnce, mapFew } from '../../../internal.js';
import type { MailKind } from '../definition/registry.js';
import { Settings } from '../settings/settings.js';
import { AccountRecords } from '../records/account-records.js';
import { AccountUsers } from '../users/account-users.js';
import { Background, Tally } from '../limits/background.js';
import { logger } from '../definition/errors.js';
import { BACK_OFF, Delivery } from './delivery.js';
import { Outbox } from './outbox.js';
import { Shutdown } from './shutdown.js';
import { UnsavedMails } from './unsaved-mails.js';
import { Writer, type Job, type Prepare, type Recipient } from './writer.js';

/** How many mails of one tenant may wait in memory to be written. */
const MAX_JOBS = 10_000;
/** Of one kind, for one user. As many may wait to be written, so a flood of guesses queues no work. */
const NOTICES_A_DAY = 10;
/** How long `sendAndTell` waits for the transport's answer. */
const PATIENCE = 2000;

/** Known once a mail has been written. `tried` ends with its first try, and is `false` if it will never go. */
interface Outcome {
  tried: boolean | Promise<boolean>;
}

/** Writes mails after the answer has gone, so that neither a slow mailer nor its absence shows in a response. */
@Injectable()
export class Mailer {
  /** By the outbox's name for their user. */
  readonly #jobs = new Map<string, Set<Job>>();
  readonly #jobsOfTenant = new Tally();
  readonly #log = new LogOnce();

  constructor(
    private readonly settings: Settings,
    private readonly users: AccountUsers,
    private readonly auth: AuthService,
    private readonly writer: Writer,
    private readonly outbox: Outbox,
    private readonly unsaved: UnsavedMails,
    private readonly delivery: Delivery,
    private readonly shutdown: Shutdown,
    private readonly background: Background,
    records: AccountRecords,
  ) {
    if (settings.mail) records.onForget((user) => this.forget(user));
  }

  /** For a mail that answers a form. `recipient` is a plain address for somebody whom the provider does not find. */
  send(kind: MailKind, recipient: Recipient, prepare: Prepare): void {
    void this.start({ kind, recipient, prepare });
  }

  /** As `send`. Gives `false` if no mail will go, and `true` if it has gone or waits for another try. Never rejects. */
  async sendAndTell(kind: MailKind, user: object, prepare: Prepare): Promise<boolean> {
    const { tried } = await this.start({ kind, recipient: user, prepare });
    return Promise.race([tried, sleep(PATIENCE, true, { ref: false })]);
  }

  /** Tells the owner of something that has happened. An address that nobody has proved may be a stranger's, and gets none. */
  notify(kind: MailKind, user: object, prepare?: Prepare, perDay = NOTICES_A_DAY): void {
    void this.start({ kind, recipient: user, prepare, perDay });
  }

  /** Tells the app and the owner that a credential has changed. */
  async announce(kind: MailKind & AuthEventType, user: object): Promise<void> {
    this.notify(kind, user);
    await this.users.emit(kind, user);
  }

  private async start(job: Job): Promise<Outcome> {
    const { mail } = this.settings;
    const leave = mail && this.enqueue(job);
    if (!leave) return { tried: false };
    const outcome = new Promise<Outcome>((tell) => {
      void this.shutdown.track('writing', this.write(job, tell).finally(leave));
    });
    try {
      mail.waitUntil?.(outcome.then(({ tried }) => tried).then(() => undefined));
    } catch (error) {
      // The change that the mail is about has been made, so its request must not fail.
      logger.error(`"mail.waitUntil" threw: ${String(error)}`);
    }
    return outcome;
  }

  /** Gives the function that takes the job off again, or nothing if there is no room. */
  private enqueue(job: Job): (() => void) | undefined {
    const tenant = this.auth.tenant();
    const key = this.outbox.ownerOf(this.serialized(job.recipient));
    const jobs = this.#jobs.get(key) ?? new Set();
    if (job.perDay && [...jobs].filter(({ kind }) => kind === job.kind).length >= NOTICES_A_DAY)
      return undefined;
    if (this.#jobsOfTenant.of(tenant) >= MAX_JOBS) {
      this.#log.warn(job.kind, `A "${job.kind}" mail was dropped: ${MAX_JOBS} others wait to be written.`);
      void this.users.emit('mailFailed', userOf(job), { mail: job.kind }).catch(() => undefined);
      return undefined;
    }
    this.#jobs.set(key, jobs.add(job));
    this.#jobsOfTenant.add(tenant, 1);
    return () => {
      jobs.delete(job);
      if (jobs.size === 0) this.#jobs.delete(key);
      this.#jobsOfTenant.add(tenant, -1);
    };
  }

  /** While the store is down, the mail can wait only here. `tell` is given the outcome of each try. Never rejects. */
  private async write(job: Job, tell: (outcome: Outcome) => void): Promise<void> {
    await setImmediate();
    for (let failures = 0; ; failures++) {
      try {
        const held = await this.writer.write(job);
        return tell({
          tried: held ? this.shutdown.track('sending', this.delivery.attemptFirst(held)) : false,
        });
      } catch (error) {
        const isOutage = error instanceof AuthException && error.getStatus() === 503;
        const delay = isOutage && !this.shutdown.hasBegun ? BACK_OFF[failures] : undefined;
        await this.delivery.report(job.kind, userOf(job), error, delay !== undefined);
        tell({ tried: delay !== undefined });
        if (delay === undefined) return;
        await this.background.sleep(delay);
      }
    }
  }

  /** Drops the mails that wait for this user of the current tenant. */
  private async forget(serializedUser: string): Promise<void> {
    const { outbox } = this;
    const owner = outbox.ownerOf(serializedUser);
    for (const job of this.#jobs.get(owner) ?? [])
      if (!outbox.outlivingUser.has(job.kind)) job.isCancelled = true;
    this.unsaved.drop((entry) => entry.owner === owner);
    const earlier = (await outbox.unscheduled()).flatMap(
      ({ entry, letter: { kind, user, tenant = null } }) =>
        user && !outbox.outlivingUser.has(kind) && outbox.ownerOf(user, tenant) === owner ? entry : [],
    );
    await mapFew([...(await outbox.ownedBy(owner)), ...earlier], (entry) => outbox.delete(entry));
  }

  /** `''` for a plain address, and for an object without an id, which `Writer` goes on to report. */
  private serialized(recipient: Recipient): string {
    try {
      return typeof recipient === 'string' ? '' : this.users.guard.serializeUser(recipient);
    } catch {
      return '';
    }
  }
}

function userOf({ recipient }: Job): object | undefined {
  return typeof recipient === 'string' ? undefined : recipient;
}
