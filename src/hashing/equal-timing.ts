import { setTimeout as sleep } from 'node:timers/promises';
import bcrypt from 'bcrypt';
import { logger } from '../support/errors.js';
import { bcryptSeconds } from './bcrypt-format.js';
import type { ForeignHash } from './foreign-hash.js';

/** The slowest hash that sets the pace of all failed logins: from a single row, and if the table is full of it. */
const MAX_SECONDS_IF_RARE = 1;
export const MAX_SECONDS_IF_COMMON = 4;
const MAX_KINDS = 8;
const MEASUREMENTS = 8;
const MARGIN = 1.1;

/** A cost of plain bcrypt, or a hash in another format. */
export type Work = number | ForeignHash;

const kindOf = (work: Work) => (typeof work === 'number' ? `bcrypt (cost ${work})` : work.kind);
const secondsOf = (work: Work) => (typeof work === 'number' ? bcryptSeconds(work) : work.seconds);

/**
 * Makes every failed login as slow as one on the slowest kind of hash that we have met, so that its time
 * does not tell who has an account. Among bcrypt hashes the missing work is done exactly. Other algorithms
 * cannot be compared by their costs, so we measure them, and each failure waits out the slowest.
 */
export class EqualTiming {
  /** The highest bcrypt cost that sets the pace. */
  #cost: number;
  /** One hash of each foreign kind that may set the pace, the slowest first. */
  #foreign: ForeignHash[] = [];
  /** The latest milliseconds for one check, by kind. */
  readonly #times = new Map<string, number[]>();
  #hasWarned = false;

  constructor(
    rounds: number,
    /** How many inputs are tried on a plain bcrypt hash. */
    private readonly bcryptTries: (password: string) => number,
  ) {
    this.#cost = rounds;
  }

  /** Takes the pace from a sample of the table, before the first login. */
  async learnAll(sample: Work[]): Promise<void> {
    const kinds = sample.map(kindOf);
    for (const kind of new Set(kinds)) {
      const count = kinds.filter((one) => one === kind).length;
      this.learn(sample[kinds.indexOf(kind)]!, count >= Math.max(3, sample.length / 10));
    }
    await this.#measureNew();
  }

  learn(work: Work, isCommon = false): void {
    if (typeof work === 'number' ? work <= this.#cost : this.#setsPace(work)) return;
    if (secondsOf(work) > (isCommon ? MAX_SECONDS_IF_COMMON : MAX_SECONDS_IF_RARE)) return this.#warn(work);
    if (typeof work === 'number') this.#cost = work;
    else this.#foreign = [...this.#foreign, work].sort((a, b) => b.seconds - a.seconds).slice(0, MAX_KINDS);
  }

  /** Runs one check, and notes how long its kind takes under today's load. */
  async measure<T>(work: Work, check: () => Promise<T>): Promise<T> {
    const start = performance.now();
    const result = await check();
    if (this.#setsPace(work)) {
      const earlier = this.#times.get(kindOf(work)) ?? [];
      this.#times.set(kindOf(work), [...earlier, performance.now() - start].slice(-MEASUREMENTS));
    }
    return result;
  }

  /**
   * Call it before checking a password. It gives what to call after a failure, with the work that
   * was done and the number of inputs tried, or with nothing if there was no hash to check.
   */
  start(password: string): (done?: Work, tried?: number) => Promise<void> {
    const start = performance.now();
    // Read now, so that this check's own time cannot move its deadline.
    const pace = this.#slowest(password);
    return async (done, tried = 0) => {
      if (this.#foreign.length === 0) return this.#finishBcrypt(password, done, tried);
      // Real work, unlike waiting, slows down with the machine, and keeps the measurements fresh.
      if (done === undefined) await this.#runDecoy(pace.work, password);
      const { ms } = (await this.#measureNew()) ? this.#slowest(password) : pace;
      const left = start + ms * MARGIN - performance.now();
      if (left > 0) await sleep(left);
    };
  }

  /** Each input costs what the highest cost does: 2^c + (2^c + … + 2^(h-1)) = 2^h. */
  async #finishBcrypt(password: string, done: Work | undefined, tried: number): Promise<void> {
    // Such a hash was too slow to set the pace, so there is no time to make up.
    if (typeof done === 'object') return;
    for (let input = 0; input < this.bcryptTries(password); input++) {
      if (done === undefined || input >= tried) await spend(this.#cost);
      else for (let cost = done; cost < this.#cost; cost++) await spend(cost);
    }
  }

  #slowest(password: string): { work: Work; ms: number } {
    return [this.#cost, ...this.#foreign]
      .map((work) => {
        const times = [...(this.#times.get(kindOf(work)) ?? [])].sort((a, b) => b - a);
        // Nearly the longest, so that few checks outlast it and one stall does not set it.
        const each = times[times.length > 2 ? 1 : 0] ?? 0;
        return { work, ms: each * this.#inputs(work, password).length };
      })
      .reduce((slowest, one) => (one.ms > slowest.ms ? one : slowest));
  }

  /** Whether there was a kind to measure. */
  async #measureNew(): Promise<boolean> {
    if (this.#foreign.length === 0) return false;
    const unmeasured = [this.#cost, ...this.#foreign].filter((work) => !this.#times.has(kindOf(work)));
    for (const work of unmeasured) await this.#check(work, 'padding');
    return unmeasured.length > 0;
  }

  async #runDecoy(work: Work, password: string): Promise<void> {
    for (const input of this.#inputs(work, password)) await this.#check(work, input);
  }

  /** Only for its time: the answer is thrown away. */
  async #check(work: Work, input: string): Promise<void> {
    await this.measure<unknown>(work, () => (typeof work === 'number' ? spend(work) : work.matches(input)));
  }

  #inputs(work: Work, password: string): string[] {
    return typeof work === 'number'
      ? Array<string>(this.bcryptTries(password)).fill('padding')
      : work.readings(password).map(({ input }) => input);
  }

  #setsPace(work: Work): boolean {
    return typeof work === 'number'
      ? work === this.#cost
      : this.#foreign.some(({ kind }) => kind === work.kind);
  }

  #warn(work: Work): void {
    if (this.#hasWarned) return;
    this.#hasWarned = true;
    logger.warn(
      `A user's password hash, ${kindOf(work)}, is too slow to make every failed login wait as long. ` +
        'The time of a failed login shows that such an account exists. Have its owner set a new password.',
    );
  }
}

function spend(cost: number): Promise<string> {
  return bcrypt.hash('padding', bcrypt.genSaltSync(cost));
}
