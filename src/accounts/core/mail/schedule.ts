import { Injectable } from '@nestjs/common';
import type { Records } from '../../../index.js';
import { AccountRecords } from '../records/account-records.js';

const ALL = 'all';
/** Longer than any mail waits. */
const SLOT_LIFETIME = 30 * 24 * 60 * 60_000;
const SHORTEST_SLOT = 100;

/** "Look at this mail at that time." The mail may be gone by then, or due later. */
export interface Reminder {
  mail: string;
  tenant: string | null;
  at: number;
}

/**
 * When each mail of the outbox is due. A store can list records only by their owner, so the mails that are due at one
 * time share a slot, and a short list names the slots in use. Call it outside any tenant.
 */
@Injectable()
export class Schedule {
  /** Is told when this process has added a reminder. */
  onAdd?: (at: number) => void;
  readonly #reminders: Records<Pick<Reminder, 'mail' | 'tenant'>>;
  readonly #slots: Records<object>;

  constructor(records: AccountRecords) {
    this.#reminders = records.openOwnerless('mail_due');
    this.#slots = records.openOwnerless('mail_slot');
  }

  /** Up to a tenth sooner than asked, so that each length of pause has about ten slots, however many mails wait. */
  slotAfter(delay: number): number {
    const step = Math.max(SHORTEST_SLOT, Math.floor(delay / 10));
    return Math.floor((Date.now() + delay) / step) * step;
  }

  async add(reminder: Reminder, expiresAt: number): Promise<void> {
    const { at, ...value } = reminder;
    await this.#reminders.put({ id: idOf(reminder), owner: String(at), value, expiresAt });
    await this.#open(at);
    this.onAdd?.(at);
  }

  async remove(reminder: Pick<Reminder, 'mail' | 'at'>): Promise<void> {
    await this.#reminders.delete(idOf(reminder));
  }

  /** Earliest first. */
  async slots(): Promise<number[]> {
    return (await this.#slots.list(ALL)).map(({ id }) => Number(id)).sort((a, b) => a - b);
  }

  async remindersAt(at: number): Promise<Reminder[]> {
    return (await this.#reminders.list(String(at))).map(({ value }) => ({ ...value, at }));
  }

  async closeIfEmpty(at: number): Promise<void> {
    const isEmpty = async () => (await this.remindersAt(at)).length === 0;
    if (!(await isEmpty())) return;
    await this.#slots.delete(String(at));
    // An instance whose clock is behind may have added a reminder meanwhile.
    if (!(await isEmpty())) await this.#open(at);
  }

  #open(at: number): Promise<void> {
    return this.#slots.put({ id: String(at), owner: ALL, value: {}, expiresAt: at + SLOT_LIFETIME });
  }
}

function idOf({ mail, at }: Pick<Reminder, 'mail' | 'at'>): string {
  return `${mail}.${at}`;
}
