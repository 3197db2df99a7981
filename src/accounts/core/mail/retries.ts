import { AsyncResource } from 'node:async_hooks';
import { Injectable, type OnApplicationBootstrap } from '@nestjs/common';
import { AuthService, AuthStore } from '../../../index.js';
import { LogOnce } from '../../../internal.js';
import { Settings } from '../settings/settings.js';
import { Background, Lanes } from '../limits/background.js';
import { messageOf } from '../definition/errors.js';
import { Delivery, type Held } from './delivery.js';
import { Outbox } from './outbox.js';
import { Schedule, type Reminder } from './schedule.js';
import { Shutdown } from './shutdown.js';
import { UnsavedMails } from './unsaved-mails.js';

/** The pause between two looks at the schedule: the least, while mails wait, and for those that another instance leaves. */
const [SHORTEST_PAUSE, BUSY_PAUSE, IDLE_PAUSE] = [100, 5000, 60_000];
/** For each tenant. Few, to spare a server that has just come back. */
const AT_ONCE = 10;
/** Stands for the mails of earlier releases, which are in no slot. */
const UNSCHEDULED = 0;

/** Sends the outbox's mails when they are due, whichever instance wrote them. It reads no other. */
@Injectable()
export class Retries implements OnApplicationBootstrap {
  readonly #lanes = new Lanes(AT_ONCE);
  /** The slots that this process is working through. */
  readonly #busy = new Set<number>();
  readonly #log = new LogOnce();
  #next?: { timer: NodeJS.Timeout; at: number };
  #unscheduledDueAt = 0;
  /** Bound at start-up, so that a retry does not run in the context of the request that set its timer. */
  readonly #wake = AsyncResource.bind(() => {
    if (!this.shutdown.hasBegun) void this.shutdown.track('sending', this.look());
  });

  constructor(
    private readonly settings: Settings,
    private readonly schedule: Schedule,
    private readonly outbox: Outbox,
    private readonly unsaved: UnsavedMails,
    private readonly delivery: Delivery,
    private readonly shutdown: Shutdown,
    private readonly background: Background,
    private readonly store: AuthStore,
    private readonly auth: AuthService,
  ) {
    schedule.onAdd = (at) => this.lookBy(at);
    unsaved.onAdd = () => this.lookIn(BUSY_PAUSE);
  }

  async onApplicationBootstrap(): Promise<void> {
    if (this.settings.mail) await this.look();
  }

  private async look(): Promise<void> {
    this.#next = undefined;
    this.lookIn(IDLE_PAUSE);
    await this.unsaved.save().catch(() => this.lookIn(BUSY_PAUSE));
    try {
      await this.auth.runInTenant(null, async () => {
        for (const at of await this.schedule.slots()) {
          if (at > Date.now()) this.lookBy(at);
          else await this.workThrough(at, () => this.schedule.remindersAt(at));
        }
        if (this.#unscheduledDueAt <= Date.now())
          await this.workThrough(UNSCHEDULED, () => this.unscheduled());
        else this.lookIn(this.#unscheduledDueAt - Date.now());
      });
    } catch (error) {
      this.warn(error);
    }
  }

  /** Ends once the slot has been read. Its mails then take turns, each in its tenant. */
  private async workThrough(slot: number, read: () => Promise<Reminder[]>): Promise<void> {
    if (this.#busy.has(slot)) return;
    this.#busy.add(slot);
    const reminders = read();
    const work = reminders
      .then(async (all) => {
        // An instance without tenants leaves a tenant's mail to the others.
        await Promise.all(
          all.filter(({ tenant }) => !tenant || this.auth.hasTenants).map((one) => this.retry(one)),
        );
        if (slot !== UNSCHEDULED && !this.shutdown.hasBegun) await this.schedule.closeIfEmpty(slot);
      })
      .catch((error: unknown) => this.warn(error))
      .finally(() => this.#busy.delete(slot));
    void this.shutdown.track('sending', work);
    await reminders;
  }

  private async unscheduled(): Promise<Reminder[]> {
    const all = (await this.outbox.unscheduled()).map(({ entry, letter }) => ({
      mail: entry.id,
      tenant: letter.tenant ?? null,
      at: entry.value.dueAt,
    }));
    const now = Date.now();
    const next = all.reduce((first, { at }) => (at > now ? Math.min(first, at) : first), now + IDLE_PAUSE);
    this.#unscheduledDueAt = Math.max(next, now + BUSY_PAUSE);
    this.lookIn(this.#unscheduledDueAt - now);
    return all.filter(({ at }) => at <= now);
  }

  private retry(reminder: Reminder): Promise<void> {
    const { tenant } = reminder;
    const work = async () => {
      if (this.shutdown.hasBegun) return;
      const held = await this.background.inTurn(() => this.take(reminder), 'finish');
      if (held) await this.delivery.attempt(held);
    };
    return this.auth
      .runInTenant(tenant, () => this.#lanes.run(tenant, work))
      .catch((error: unknown) => this.warn(error));
  }

  /** `undefined` if there is nothing to send now. */
  private async take(reminder: Reminder): Promise<Held | undefined> {
    const { outbox } = this;
    const found = await outbox.get(reminder.mail);
    if (!found) return outbox.dismiss(reminder).then(() => undefined);
    const letter = outbox.open(found);
    // Only other instances have its secret, so the reminder stays for them.
    if (!letter) return undefined;
    const { link } = letter;
    const isVoid = link && !(await this.store.get(link.kind, link.id));
    const entry = isVoid ? await this.delivery.giveUp(found, letter) : await outbox.lease(found);
    await outbox.dismiss(reminder);
    return entry ? { entry, letter, isStored: true } : undefined;
  }

  private warn(error: unknown): void {
    this.#log.warn('outbox', `The mails that wait to be sent could not be read: ${messageOf(error)}`);
    this.lookIn(BUSY_PAUSE);
  }

  private lookBy(time: number): void {
    this.lookIn(Math.min(time - Date.now(), BUSY_PAUSE));
  }

  /** Looks at the schedule after this delay at the latest. */
  private lookIn(wanted: number): void {
    const delay = Math.max(wanted, SHORTEST_PAUSE);
    // Not the wall clock, which may jump while a timer runs.
    const at = performance.now() + delay;
    if (this.shutdown.hasBegun || (this.#next && this.#next.at <= at)) return;
    clearTimeout(this.#next?.timer);
    this.#next = { at, timer: setTimeout(this.#wake, delay).unref() };
  }
}
