import { Injectable } from '@nestjs/common';
import { AuthService, AuthStore } from '../../../index.js';
import { mapFew } from '../../../internal.js';
import type { MailKind } from '../definition/registry.js';
import { Settings } from '../settings/settings.js';
import { AccountUsers } from '../users/account-users.js';
import { Background, Tally } from '../limits/background.js';
import { logger, messageOf } from '../definition/errors.js';
import { Throttle } from '../limits/throttle.js';
import { Outbox, type Letter, type OutboxEntry } from './outbox.js';
import { isRefusedForGood } from './smtp-refusal.js';
import { UnsavedMails } from './unsaved-mails.js';

/** The pause after each failure. The last one repeats until the mail expires. */
export const BACK_OFF = [1, 5, 15, 60, 120, 300, 600].map((seconds) => seconds * 1000);
/** How many new mails of one tenant the transport may hold. */
const MAX_FIRST_TRIES = 100;

const ignore = () => undefined;

/** A mail that is leased to this process. `isStored` is `false` while the store does not take it. */
export interface Held {
  entry: OutboxEntry;
  letter: Letter;
  isStored: boolean;
}

/** Hands a mail to the transport, and files the outcome. After a crash, one may be sent twice. */
@Injectable()
export class Delivery {
  /** What the transport is busy with, and for which tenant. */
  readonly #sending = new Map<Held, string | null>();
  readonly #firstTries = new Tally();

  constructor(
    private readonly settings: Settings,
    private readonly outbox: Outbox,
    private readonly unsaved: UnsavedMails,
    private readonly users: AccountUsers,
    private readonly store: AuthStore,
    private readonly auth: AuthService,
    private readonly background: Background,
    private readonly throttle: Throttle,
  ) {}

  /** `attempt`, if the transport has room for a new mail. Else the mail waits. */
  async attemptFirst(held: Held): Promise<boolean> {
    const tenant = this.auth.tenant();
    if (this.#firstTries.of(tenant) >= MAX_FIRST_TRIES) {
      await this.finish(() => this.keep(held, this.outbox.later(held.entry, BACK_OFF[0]!)));
      return true;
    }
    this.#firstTries.add(tenant, 1);
    return this.attempt(held).finally(() => this.#firstTries.add(tenant, -1));
  }

  /** One try, in the mail's tenant. `false` if there will be no other and the mail has not gone. It never rejects. */
  async attempt(held: Held): Promise<boolean> {
    const { entry, letter } = held;
    try {
      await this.transmit(held);
    } catch (error) {
      const isRefused = isRefusedForGood(error);
      // A refused mail keeps its counts, or a stranger could have us send it without end.
      const isKept = await this.finish(() => (isRefused ? this.remove(entry) : this.retryLater(held)));
      const { user } = letter;
      const found = user
        ? await this.finish(() => this.users.guard.deserializeUser(user)).catch(ignore)
        : null;
      await this.report(letter.kind, found ?? undefined, error, isKept);
      return isKept;
    }
    await this.finish(() => this.noteSent(held));
    return true;
  }

  /** Removes a mail that will not be sent after all, and gives back what it has used of the limits. */
  async giveUp(entry: OutboxEntry, letter: Letter | null): Promise<void> {
    if (await this.outbox.delete(entry)) await this.throttle.giveBack(letter?.counts ?? []);
  }

  /** At shutdown: lets the next instance send, at once, what this one has not. */
  async handOver(): Promise<void> {
    const release = ([held, tenant]: [Held, string | null]) =>
      this.auth.runInTenant(tenant, () => this.keep(held, this.outbox.later(held.entry, 0)));
    const sending = [...this.#sending];
    this.#sending.clear();
    await mapFew(sending, release);
    await this.unsaved.save().catch(ignore);
  }

  async report(kind: MailKind, user: object | undefined, error: unknown, isKept: boolean): Promise<void> {
    // A server's refusal may quote the mail, and with it a link's token or a code.
    const reason = messageOf(error).replace(/[\w-]{43,}|\d{6,}/g, '…');
    logger.error(`The "${kind}" mail was not sent${isKept ? '' : ', and is not tried again'}: ${reason}`);
    await this.users.emit('mailFailed', user, { mail: kind });
  }

  private async transmit(held: Held): Promise<void> {
    const { mail, mailTimeout } = this.settings;
    let timer: NodeJS.Timeout | undefined;
    this.#sending.set(held, this.auth.tenant());
    try {
      const sent = Promise.resolve(mail!.transport.sendMail(held.letter.mail));
      await new Promise((resolve, reject) => {
        sent.then(resolve, reject);
        timer = setTimeout(() => {
          reject(new Error(`the transport has not answered in ${mailTimeout / 1000} seconds`));
          // A transport cannot be stopped. If it succeeds after all, that ends the retries.
          sent.then(() => this.finish(() => this.noteSent(held)), ignore);
        }, mailTimeout).unref();
      });
    } finally {
      clearTimeout(timer);
      this.#sending.delete(held);
    }
  }

  /** If the store fails now, the worst is a second copy, or an earlier link that lives out its time. */
  private async noteSent({ entry, letter }: Held): Promise<void> {
    for (const { kind, id } of letter.replaces) await this.store.delete(kind, id).catch(ignore);
    await this.remove(entry);
  }

  private async remove(entry: OutboxEntry): Promise<false> {
    this.unsaved.drop(({ id }) => id === entry.id);
    await this.outbox.delete(entry).catch(ignore);
    return false;
  }

  /** `false` if the mail would have expired by its next try. */
  private async retryLater(held: Held): Promise<boolean> {
    const { entry, letter } = held;
    const { failures } = entry.value;
    const later = this.outbox.later(entry, BACK_OFF[failures] ?? BACK_OFF.at(-1)!, failures + 1);
    if (later.value.dueAt >= entry.expiresAt) {
      await this.giveUp(entry, letter).catch(ignore);
      return false;
    }
    await this.keep(held, later);
    if (failures === 0) await this.dropRepeated(entry).catch(ignore);
    return true;
  }

  /** Somebody who asks for one link again and again during an outage gets it once, and uses up no limit. */
  private async dropRepeated({ owner, value: { topic, writtenAt } }: OutboxEntry): Promise<void> {
    for (const other of topic ? await this.outbox.ownedBy(owner) : []) {
      const { value } = other;
      if (value.topic === topic && value.failures > 0 && value.writtenAt < writtenAt)
        await this.giveUp(other, this.outbox.open(other));
    }
  }

  private async keep({ entry, isStored }: Held, later: OutboxEntry): Promise<void> {
    // If this fails, the mail is taken up again when its lease ends.
    if (isStored) await this.outbox.postpone(entry, later).catch(ignore);
    else await this.outbox.putWaiting(later).catch(() => this.unsaved.add(later));
  }

  private finish<T>(work: () => Promise<T>): Promise<T> {
    return this.background.inTurn(work, 'finish');
  }
}
