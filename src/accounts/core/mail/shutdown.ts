import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable, type BeforeApplicationShutdown } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import { logger } from '../definition/errors.js';
import { Delivery } from './delivery.js';
import { UnsavedMails } from './unsaved-mails.js';

/** How long we wait for each step. A mail that is not written yet would be lost; one that is can be handed over. */
const PATIENCE = { writing: 10_000, sending: 3000 };

type Step = keyof typeof PATIENCE;

/** Sees to it that, when the app stops, each mail has been sent or waits in the outbox for the next instance. */
@Injectable()
export class Shutdown implements BeforeApplicationShutdown {
  #hasBegun = false;
  readonly #work: Record<Step, Set<Promise<unknown>>> = { writing: new Set(), sending: new Set() };

  constructor(
    private readonly delivery: Delivery,
    private readonly unsaved: UnsavedMails,
    private readonly host: HttpAdapterHost,
  ) {}

  get hasBegun(): boolean {
    return this.#hasBegun;
  }

  async beforeApplicationShutdown(): Promise<void> {
    this.#hasBegun = true;
    // The server answers its last requests after this hook, and in the next the database may be closed already.
    const adapter = this.host.httpAdapter as { close(): unknown } | undefined;
    const close = adapter?.close.bind(adapter);
    if (adapter) adapter.close = () => Promise.resolve(close!()).finally(() => this.drain());
    await this.drain();
  }

  /** Shutdown waits for this work, which must not reject. */
  track<T>(step: Step, work: Promise<T>): Promise<T> {
    this.#work[step].add(work);
    return work.finally(() => this.#work[step].delete(work));
  }

  private async drain(): Promise<void> {
    const unwritten = await this.waitFor('writing');
    if ((await this.waitFor('sending')) > 0)
      logger.warn('Mails were still being sent at shutdown. The next instance sends them again.');
    await this.delivery.handOver();
    const lost = unwritten + this.unsaved.count;
    if (lost > 0) logger.error(`${lost} mails are lost: the store did not take them before shutdown.`);
    this.unsaved.drop(() => true);
  }

  /** Gives how much of that step has not ended in time. */
  private async waitFor(step: Step): Promise<number> {
    const work = this.#work[step];
    if (work.size === 0) return 0;
    const timer = new AbortController();
    const tooLate = sleep(PATIENCE[step], true, { signal: timer.signal }).catch(() => true);
    // One mail may set off another.
    while (work.size > 0 && (await Promise.race([Promise.all(work), tooLate])) !== true);
    timer.abort();
    const { size } = work;
    work.clear();
    return size;
  }
}
