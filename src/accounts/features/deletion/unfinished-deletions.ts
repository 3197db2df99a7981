import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable, type BeforeApplicationShutdown, type OnApplicationBootstrap } from '@nestjs/common';
import { AuthService, type GenericUser } from '../../../index.js';
import { bookkeeping, LogOnce } from '../../../internal.js';
import { Mailer } from '../../core/mail/mailer.js';
import { Outbox } from '../../core/mail/outbox.js';
import { AccountRecords, isSameUser } from '../../core/records/account-records.js';
import { AccountUsers } from '../../core/users/account-users.js';
import { AddressProof } from '../../core/logins/address-proof.js';
import { Background, Tally } from '../../core/limits/background.js';
import { logger } from '../../core/definition/errors.js';
import { DeletionNotes, fieldsOf, idOf, type Deletion, type Whose } from './deletion-notes.js';

const SWEEP_EVERY = 60_000;
const RENEW_EVERY = 10_000;
/** A user who is still there after this long has not been deleted. */
const LONGEST_DELETE = 15 * 60_000;
/** How long start-up and shutdown wait for a sweep. */
const WAIT = 3000;

/** Our part of a deletion. It is noted first, so that any instance can finish it if this process dies. */
@Injectable()
export class UnfinishedDeletions implements OnApplicationBootstrap, BeforeApplicationShutdown {
  /** What sweeps are at work on, by the note's id. */
  readonly #running = new Map<string, Promise<unknown>>();
  /** The notes whose users this process is deleting or forgetting just now. */
  readonly #own = new Tally();
  readonly #renewals = new Set<NodeJS.Timeout>();
  readonly #log = new LogOnce();
  #timer?: NodeJS.Timeout;

  constructor(
    private readonly notes: DeletionNotes,
    private readonly users: AccountUsers,
    private readonly proof: AddressProof,
    private readonly mailer: Mailer,
    private readonly background: Background,
    private readonly auth: AuthService,
    outbox: Outbox,
    records: AccountRecords,
  ) {
    outbox.outlivingUser.add('accountDeleted');
    // Once somebody else has cleared the id, all that is filed under it is a new user's.
    records.onForget(async (key) => {
      if (this.#own.of(idOf(this.#whose(key))) === 0) await notes.delete(this.#whose(key));
    });
  }

  async onApplicationBootstrap(): Promise<void> {
    this.#timer = setInterval(() => void this.sweep(), SWEEP_EVERY).unref();
    await Promise.race([this.sweep(), sleep(WAIT, undefined, { ref: false })]);
  }

  async beforeApplicationShutdown(): Promise<void> {
    for (const timer of [this.#timer, ...this.#renewals]) clearInterval(timer);
    await Promise.race([Promise.all(this.#running.values()), sleep(WAIT, undefined, { ref: false })]);
  }

  /** Call it before the app's `delete`, with the user as given and as `stored`. If it fails, nothing has changed. */
  async begin(user: object, stored: object): Promise<Deletion> {
    const { users } = this;
    const deletion = {
      ...this.#whose(users.guard.serializeUser(user)),
      fields: fieldsOf(user),
      email: await users.emailOf(user),
      username: await users.usernameOf(user),
      hadPassword: this.#hasHash(stored),
      isProved: !(await this.proof.isUnproved(user)),
      startedAt: Date.now(),
    };
    await this.notes.put(deletion);
    return deletion;
  }

  /** Runs the app's `delete`, and keeps every sweep away for as long as that takes. */
  async holding(deletion: Deletion, work: () => unknown): Promise<void> {
    const renew = () => void bookkeeping('Renewing the hold on a deletion', () => this.notes.hold(deletion));
    const timer = setInterval(renew, RENEW_EVERY).unref();
    this.#renewals.add(timer);
    try {
      await this.#asOwn(deletion, work);
    } finally {
      clearInterval(timer);
      this.#renewals.delete(timer);
    }
  }

  /** `auth.forgetUser`, but the note stays, in case that fails half-way. */
  forget(deletion: Deletion, user: object): Promise<void> {
    return this.#asOwn(deletion, () => this.auth.guard(this.users.guard.name).forgetUser(user));
  }

  /** Once the app has deleted the user: tells the owner and the listeners, and ends all access. */
  async announce(deletion: Deletion, user: object): Promise<void> {
    this.#mail(deletion, user);
    try {
      await this.#endAccess(user);
    } finally {
      // Before the user is forgotten, so that whatever a listener files under them goes too.
      await this.users.emit('accountDeleted', user);
    }
  }

  /** As a sweep, for one user of the current tenant. `true` if they were being deleted, and now are. */
  finishFor(serializedUser: string): Promise<boolean> {
    return this.#finish(this.#whose(serializedUser));
  }

  /** Finishes the deletions of all tenants that no process holds. Never throws. */
  async sweep(): Promise<void> {
    const all = (await bookkeeping('Looking for unfinished deletions', () => this.notes.all())) ?? [];
    for (const deletion of all) {
      const { tenant, provider, key } = deletion;
      const id = idOf(deletion);
      // An instance without tenants leaves a tenant's deletion to the others.
      const isOurs = (tenant === null || this.auth.hasTenants) && provider === this.users.guard.providerName;
      if (!isOurs || this.#running.has(id)) continue;
      const work = this.auth
        .runInTenant(tenant, () => this.background.inTurn(() => this.#finish(deletion)))
        .catch((error: unknown) =>
          this.#log.warn(
            id,
            `The deletion of the user ${key.slice(1)} is not finished yet: ${String(error)}`,
          ),
        );
      this.#running.set(
        id,
        work.finally(() => this.#running.delete(id)),
      );
    }
    await Promise.all(this.#running.values());
  }

  async #finish(whose: Whose): Promise<boolean> {
    const { users, notes } = this;
    const deletion = this.#own.of(idOf(whose)) === 0 ? await notes.abandoned(whose) : undefined;
    if (!deletion) return false;
    const left = await users.guard.deserializeUser(deletion.key);
    if (left && !(await this.#isAnonymised(deletion, left))) return false;
    const user = left ?? deletion.fields;
    if (!isSameUser(users.guard.serializeUser(user), deletion.key))
      throw new Error('Their id cannot be rebuilt from its text. Call auth.forgetUser() for them.');
    if (await notes.markTold(deletion)) {
      // A request that comes upon this deletion has not asked for it.
      users.noteOwnAct(user);
      if (left) await this.#announceQuietly(deletion, left);
      else await this.announce(deletion, user);
    }
    await this.forget(deletion, user);
    await notes.delete(deletion);
    return true;
  }

  /** The row may also be the user whom the app has kept, or a new one with that id. Then this drops the note. */
  async #isAnonymised(deletion: Deletion, left: object): Promise<boolean> {
    const isRenamed = (await this.users.usernameOf(left)) !== deletion.username;
    if (isRenamed && deletion.hadPassword && !this.#hasHash(left)) return true;
    if (isRenamed)
      logger.warn(
        `The deletion of the user ${deletion.key.slice(1)} was cut short, and that id now has another name. ` +
          'If this is no new user, call auth.forgetUser() for them.',
      );
    if (isRenamed || Date.now() - deletion.startedAt > LONGEST_DELETE) await this.notes.delete(deletion);
    return false;
  }

  /** The row may still be a new user's. They must lose the old user's ways in, but no listener may purge their data. */
  async #announceQuietly(deletion: Deletion, left: object): Promise<void> {
    this.#mail(deletion, deletion.fields);
    await this.#endAccess(left);
    logger.warn(
      `The deletion of the user ${deletion.key.slice(1)} was cut short, and is now finished. That id still has a row, ` +
        'so "accountDeleted" was not emitted.',
    );
  }

  async #endAccess(user: object): Promise<void> {
    const guard = this.auth.guard(this.users.guard.name);
    await guard.logoutEverywhere(user);
    await guard.revokeTokens(user);
  }

  #mail({ email, isProved }: Deletion, user: object): void {
    this.mailer.notify('accountDeleted', user, async () => ({ to: email, isProved }));
  }

  async #asOwn(deletion: Deletion, work: () => unknown): Promise<void> {
    this.#own.add(idOf(deletion), 1);
    try {
      await work();
    } finally {
      this.#own.add(idOf(deletion), -1);
    }
  }

  #whose(key: string): Whose {
    return { tenant: this.auth.tenant(), provider: this.users.guard.providerName, key };
  }

  #hasHash(user: object): boolean {
    const { provider } = this.users;
    return Boolean(
      provider.getPasswordHash ? provider.getPasswordHash(user) : (user as GenericUser).password,
    );
  }
}
