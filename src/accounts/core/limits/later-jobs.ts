import { setImmediate, setTimeout as sleep } from 'node:timers/promises';
import { Injectable, type BeforeApplicationShutdown } from '@nestjs/common';
import { AuthService } from '../../../index.js';
import { LogOnce } from '../../../internal.js';
import { logger, messageOf } from '../definition/errors.js';
import { Settings } from '../settings/settings.js';
import { Lanes, Tally } from './background.js';

/** For each tenant. */
const [AT_ONCE, MAX_WAITING] = [2, 1000];
/** After this long, a job that hangs gives up its turn. */
const TURN = 30_000;
const SHUTDOWN_PATIENCE = 5000;

/** The jobs that features run in the background. They have lanes of their own, so that none holds up a mail. */
@Injectable()
export class LaterJobs implements BeforeApplicationShutdown {
  readonly #lanes = new Lanes(AT_ONCE);
  readonly #waiting = new Tally();
  readonly #jobs = new Set<Promise<void>>();
  readonly #log = new LogOnce();

  constructor(
    private readonly auth: AuthService,
    private readonly settings: Settings,
  ) {}

  async beforeApplicationShutdown(): Promise<void> {
    await atMost(SHUTDOWN_PATIENCE, Promise.all(this.#jobs));
  }

  add(what: string, work: () => unknown): void {
    const tenant = this.auth.tenant();
    if (this.#waiting.of(tenant) >= MAX_WAITING)
      return this.#log.warn(what, `${what} was dropped: ${MAX_WAITING} other jobs are waiting.`);
    this.#waiting.add(tenant, 1);
    const job = setImmediate()
      .then(() => this.#lanes.run(tenant, () => atMost(TURN, attempt(what, work)), what))
      .finally(() => {
        this.#waiting.add(tenant, -1);
        this.#jobs.delete(job);
      });
    this.#jobs.add(job);
    void attempt('"mail.waitUntil"', () => this.settings.mail?.waitUntil?.(job));
  }
}

async function attempt(what: string, work: () => unknown): Promise<void> {
  try {
    await work();
  } catch (error) {
    // A sender's error may quote its message, and with that a code or a token.
    logger.error(`${what} failed: ${messageOf(error).replace(/[\da-f]{32,}|\d{6,}/gi, '…')}`);
  }
}

/** Unlike the core's `atMost`, its timer keeps no process alive for a job that hangs. */
async function atMost(time: number, work: Promise<unknown>): Promise<void> {
  const timer = new AbortController();
  const patience = sleep(time, undefined, { signal: timer.signal, ref: false }).catch(() => undefined);
  await Promise.race([work, patience]);
  timer.abort();
}
