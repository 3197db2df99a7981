import { misconfigured } from '../support/errors.js';
import { lazy } from '../support/lazy.js';
import { argon2Input, markedSalt } from './argon2-marks.js';
import type { Covered } from './bcrypt-input.js';
import { BuiltInHasher, type ReadingOptions } from './built-in.hasher.js';
import type { Work } from './equal-timing.js';
import type { Format } from './foreign-hash.js';
import type { HashQueue } from './hash-queue.js';

export interface Argon2Costs {
  /** In KiB. */
  memory: number;
  time: number;
}

const LOWEST_BCRYPT_COST = 4;
const KEY_BYTES = 32;

const load = lazy(async () => {
  try {
    // Bundlers allow a missing package only where its import stands directly in a `try`.
    return await import('@node-rs/argon2');
  } catch {
    throw misconfigured(
      'hashing.algorithm',
      "is 'argon2id', which needs a package. Install @node-rs/argon2.",
    );
  }
});

export class Argon2Hasher extends BuiltInHasher {
  override readonly hashLength: number;
  readonly #pepper: string;
  readonly #seconds: number;

  constructor(
    private readonly costs: Argon2Costs,
    queue: HashQueue,
    reading: ReadingOptions,
    parseForeign: Format,
  ) {
    super(LOWEST_BCRYPT_COST, queue, reading, parseForeign);
    this.#pepper = reading.pepper ?? '';
    const parts = [markedSalt({ pepper: this.#pepper }), Buffer.alloc(KEY_BYTES)];
    const saltAndKey = parts.map((bytes) => bytes.toString('base64').replaceAll('=', '')).join('$');
    const decoy = `$argon2id$v=19$m=${costs.memory},t=${costs.time},p=1$${saltAndKey}`;
    const work = parseForeign(decoy)!;
    this.hashLength = decoy.length;
    this.#seconds = work.seconds;
    // An unknown user must be refused as slowly as one of our hashes, also before the table has any.
    this.timing.learn(work, true);
  }

  /** Rejects if the package is missing. */
  async start(): Promise<void> {
    await load();
  }

  protected isWeak(work: Work, hash: string): boolean | undefined {
    if (typeof work === 'number') return true;
    return hash.startsWith('$argon2id$') ? work.seconds < this.#seconds : undefined;
  }

  protected async write({ password, folding, isCut }: Covered): Promise<string> {
    const marks = { folding, isCut, pepper: this.#pepper };
    // argon2id is the library's default, and its name is a `const enum`, which we cannot import.
    return (await load()).hash(argon2Input(password, marks), {
      memoryCost: this.costs.memory,
      timeCost: this.costs.time,
      parallelism: 1,
      outputLen: KEY_BYTES,
      salt: markedSalt(marks),
    });
  }
}
