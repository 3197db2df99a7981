import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { AuthService, Keyring, type Entry, type Records } from '../../../index.js';
import type { MailKind } from '../definition/registry.js';
import { Settings } from '../settings/settings.js';
import { AccountRecords } from '../records/account-records.js';
import { sha256 } from '../records/secrets.js';
import type { Count } from '../limits/throttle.js';
import type { LinkRecord } from '../records/links.js';
import type { Mail } from '../definition/mail.js';
import { Schedule, type Reminder } from './schedule.js';

const PURPOSE = 'outbox-v1';
/** Earlier releases file all their mails under this owner, and set no reminders. */
const UNSCHEDULED = 'outbox';
/** A mail belongs to the instance that sends it for the time limit of a send, and this much more. */
const LEASE_MARGIN = 10_000;

/** A finished mail. It needs neither its request nor its user any more, so any instance can send it. */
export interface Letter {
  mail: Mail;
  kind: MailKind;
  /** Serialized, for the `mailFailed` event. Left out of a mail to an address without a user. */
  user?: string;
  link?: LinkRecord;
  replaces: LinkRecord[];
  counts?: Count[];
  /** Whose `user`, links and counts these are. */
  tenant?: string;
}

interface StoredLetter {
  /** The letter, encrypted: it holds an address, and often a link that opens the account. */
  sealed: string;
  /** Mails with one topic answer the same request, made again. */
  topic?: string;
  writtenAt: number;
  failures: number;
  /** Until then, no instance takes it. */
  dueAt: number;
}

export type OutboxEntry = Entry<StoredLetter>;

/**
 * The mails that no transport has taken yet, in the auth store. All tenants share it, so that one look finds them.
 * Call each method in the mail's tenant. A mail keeps its old reminder until its new one is set, so no crash hides it.
 */
@Injectable()
export class Outbox {
  /** The kinds of mail that `forgetUser` leaves, such as the notice of a deletion. A feature adds its own. */
  readonly outlivingUser = new Set<MailKind>();
  readonly #records: Records<StoredLetter>;
  readonly #lease: number;

  constructor(
    records: AccountRecords,
    { mailTimeout }: Settings,
    private readonly schedule: Schedule,
    private readonly keys: Keyring,
    private readonly auth: AuthService,
  ) {
    this.#records = records.openOwnerless('mail');
    // Its slot may end it a tenth sooner.
    this.#lease = (mailTimeout + LEASE_MARGIN) / 0.9;
  }

  /** An entry that is leased to the caller, and not yet stored. */
  seal(letter: Letter, topic: string | undefined, expiresAt: number): OutboxEntry {
    const tenant = this.auth.tenant() ?? undefined;
    const sealed = this.shared(() => this.keys.encrypt(PURPOSE, JSON.stringify({ ...letter, tenant })));
    const owner = letter.user && !this.outlivingUser.has(letter.kind) ? this.ownerOf(letter.user) : null;
    const dueAt = this.schedule.slotAfter(this.#lease);
    return {
      id: randomUUID(),
      owner,
      value: { sealed, topic, writtenAt: Date.now(), failures: 0, dueAt },
      expiresAt,
    };
  }

  /** `null` if it was sealed under a secret that only other instances have. */
  open({ value }: OutboxEntry): Letter | null {
    const text = this.shared(() => this.keys.decrypt(PURPOSE, value.sealed));
    return text === null ? null : (JSON.parse(text, reviveBuffer) as Letter);
  }

  /** What this user's mails are filed under. The first letter of a serialized user names only the type of its id. */
  ownerOf(serializedUser: string, tenant = this.auth.tenant()): string {
    return sha256(JSON.stringify([tenant, serializedUser.slice(1)]));
  }

  async put(entry: OutboxEntry): Promise<void> {
    await this.remind(entry);
    await this.shared(() => this.#records.put(entry));
  }

  /** `put`, for an entry that may be due. It is leased at first, or its reminder could be dismissed before it is there. */
  async putWaiting(entry: OutboxEntry): Promise<void> {
    const leased = this.later(entry, this.#lease);
    await this.put(leased);
    // If this fails, the mail is taken up when the lease ends.
    await this.postpone(leased, entry).catch(() => undefined);
  }

  get(id: string): Promise<OutboxEntry | null> {
    return this.shared(() => this.#records.get(id));
  }

  async ownedBy(owner: string | null): Promise<OutboxEntry[]> {
    return owner === null ? [] : this.shared(() => this.#records.list(owner));
  }

  /** What earlier releases have left, and this instance can open. */
  async unscheduled(): Promise<{ entry: OutboxEntry; letter: Letter }[]> {
    return (await this.ownedBy(UNSCHEDULED)).flatMap((entry) => {
      const letter = this.open(entry);
      return letter ? { entry, letter } : [];
    });
  }

  /** The entry, for the one instance that gets to send it now. For any other it sets the next reminder. */
  async lease(entry: OutboxEntry): Promise<OutboxEntry | null> {
    let isOurs = false;
    const current = await this.shared(() =>
      this.#records.update(entry.id, ({ value }) => {
        isOurs = value.dueAt <= Date.now();
        return isOurs ? { value: { ...value, dueAt: this.schedule.slotAfter(this.#lease) } } : undefined;
      }),
    );
    if (current) await this.remind(current);
    return isOurs ? current : null;
  }

  /** The entry as it would be after that delay and so many failures. */
  later(entry: OutboxEntry, delay: number, failures = entry.value.failures): OutboxEntry {
    return { ...entry, value: { ...entry.value, failures, dueAt: this.schedule.slotAfter(delay) } };
  }

  /** Stores `later` in place of a leased entry. A mail that has been deleted meanwhile stays deleted. */
  async postpone(leased: OutboxEntry, later: OutboxEntry): Promise<void> {
    const { value } = later;
    if (await this.shared(() => this.#records.update(leased.id, () => ({ value })))) await this.remind(later);
    if (value.dueAt !== leased.value.dueAt) await this.dismiss({ mail: leased.id, at: leased.value.dueAt });
  }

  /** `true` for the one caller that removed it. */
  async delete({ id, value }: OutboxEntry): Promise<boolean> {
    const isRemoved = await this.shared(() => this.#records.delete(id));
    await this.dismiss({ mail: id, at: value.dueAt });
    return isRemoved;
  }

  dismiss(reminder: Pick<Reminder, 'mail' | 'at'>): Promise<void> {
    return this.shared(() => this.schedule.remove(reminder));
  }

  private remind({ id, value, expiresAt }: OutboxEntry): Promise<void> {
    const reminder = { mail: id, tenant: this.auth.tenant(), at: value.dueAt };
    return this.shared(() => this.schedule.add(reminder, expiresAt));
  }

  private shared<T>(work: () => T): T {
    return this.auth.runInTenant(null, work);
  }
}

/** The app's `mail.compose` may have attached a file. */
function reviveBuffer(_: string, value: unknown): unknown {
  const { type, data } = (value ?? {}) as { type?: unknown; data?: unknown };
  return type === 'Buffer' && Array.isArray(data) ? Buffer.from(data as number[]) : value;
}
