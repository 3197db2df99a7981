import type { AuthStore } from '../contracts/auth-store.js';
import type { Upgrader } from '../records/lasting/lasting-options.js';
import type { LastingStore } from '../records/lasting/lasting-store.js';
import type { Renames } from '../records/lasting/owner-names.js';
import type { UserGroup } from '../records/lasting/user-groups.js';
import { atMost } from '../support/deadline.js';
import { DAY, MINUTE } from '../support/duration.js';
import { logger, messageOf } from '../support/errors.js';
import { findsStrays, warnIfNoneCame } from './first-start.js';
import { Intake } from './intake.js';
import { withOwnTokensOnly } from './own-tokens.js';
import { readProgress } from './progress.js';
import { Sweep } from './sweep.js';
import { UpgradingStore } from './upgrading.store.js';

/** Start-up waits this long for the first sweep, which then goes on beside the requests. */
const START_UP_WAIT = 10_000;

/**
 * Format 1 kept lasting records in `store`, and format 2 kept a copy of them there. This brings what is newer into
 * the lasting store, and in the end removes the copies. It sweeps at start-up, and then ever less often until it is done.
 */
export class Upgrades implements Upgrader {
  readonly #stopping = new AbortController();
  #timer?: NodeJS.Timeout;
  #running: Promise<void> = Promise.resolve();

  constructor(
    private readonly store: AuthStore,
    private readonly renames: Renames,
    /** The `lastingCopies` option. */
    private readonly keepsCopies: boolean | undefined,
  ) {}

  async findsStrays(lasting: AuthStore, groups: UserGroup[], kinds: string[]): Promise<boolean> {
    if (kinds.includes('totp')) await warnIfNoneCame(groups, this.store);
    return findsStrays(groups, this.renames, [...new Set([this.store, lasting])]);
  }

  async recordsOf({ id, store: lasting, tables }: Omit<LastingStore, 'records'>, isAlone: boolean) {
    const names = [...tables.values()].flatMap((entry) => entry.names);
    const store = isAlone ? this.store : withOwnTokensOnly(this.store, names);
    const intake = new Intake(lasting, id, store, this.keepsCopies === false);
    return new UpgradingStore(lasting, store, intake, await readProgress(lasting));
  }

  async start(open: () => Promise<LastingStore[]>): Promise<void> {
    await atMost(START_UP_WAIT, (this.#running = this.#sweep(open, MINUTE)));
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    clearTimeout(this.#timer);
    await atMost(START_UP_WAIT, this.#running);
  }

  async #sweep(open: () => Promise<LastingStore[]>, pause: number): Promise<void> {
    const { signal } = this.#stopping;
    try {
      const all = await open();
      let hasEnded = true;
      for (const lasting of all) {
        const { records } = lasting;
        if (!(records instanceof UpgradingStore)) continue;
        await new Sweep(lasting, records, signal).run(this.keepsCopies, all.length === 1);
        hasEnded &&= records.progress.hasEnded;
      }
      if (hasEnded) return;
    } catch (error) {
      if (signal.aborted) return;
      logger.warn(
        `Lasting records may still be in "store" only. We try again in a minute: ${messageOf(error)}`,
      );
      pause = MINUTE;
    }
    const again = () => void (this.#running = this.#sweep(open, Math.min(pause * 4, DAY)));
    if (!signal.aborted) this.#timer = setTimeout(again, pause).unref();
  }
}
