import { logger, messageOf } from '../support/errors.js';
import { isPeppered, withMarks } from './argon2-marks.js';
import { bcryptSeconds, compareBcrypt, costOf, isBcrypt, saltOf } from './bcrypt-format.js';
import { cutInput, foldingOf, inputsOf, isLong, wholeInput, type Covered } from './bcrypt-input.js';
import { EqualTiming, type Work } from './equal-timing.js';
import type { Format } from './foreign-hash.js';
import type { HashQueue } from './hash-queue.js';
import { Hasher } from './hasher.js';
import { assertPassword, isPassword } from './password-limits.js';

/** One way to check a password against a stored hash, and what an upgrade stores if it matches. */
interface Candidate extends Covered {
  matches(): Promise<boolean>;
}

export interface ReadingOptions {
  pepper?: string;
  upgradeForeign?: boolean;
}

/** A hash that would take longer is refused unchecked. bcrypt reaches this at cost 18. */
const MAX_SECONDS = 16;

const REFUSALS = {
  unknown:
    'A stored password hash is in no format that we know, so its user cannot log in with a password. ' +
    'Check that the column is wide enough, or give the "hashing" option a hasher that reads it.',
  costly:
    'A stored password hash asks for too much time or memory, so we do not check it. ' +
    'Its user needs a new password.',
  peppered:
    'A stored password hash was made with a pepper, so its user cannot log in. Set "hashing.pepper" again.',
};

/** Reads bcrypt and whatever `parseForeign` knows, in equal time. A subclass writes one algorithm. */
export abstract class BuiltInHasher extends Hasher {
  protected readonly timing: EqualTiming;
  // Not an ordinary property, which a logger would print.
  readonly #pepper: string;
  readonly #upgradeForeign: boolean;
  readonly #reported = new Set<string>();

  constructor(
    /** No failed login is faster than bcrypt at this cost. */
    protected readonly rounds: number,
    override readonly queue: HashQueue,
    { pepper = '', upgradeForeign = false }: ReadingOptions,
    private readonly parseForeign?: Format,
  ) {
    super();
    this.#pepper = pepper;
    this.#upgradeForeign = upgradeForeign;
    this.timing = new EqualTiming(rounds, (password) => inputsOf(password, pepper).length);
  }

  async hash(typed: string): Promise<string> {
    assertPassword(typed);
    const password = typed.normalize('NFC');
    return this.queue.run(() => this.write({ password, input: wholeInput(password, this.#pepper) }));
  }

  async verify(password: string, stored: string | null | undefined): Promise<boolean> {
    if (!isPassword(password)) return false;
    // A CHAR column pads with spaces.
    const hash = typeof stored === 'string' ? stored.trimEnd() : '';
    return this.queue.run(async () => {
      const work = this.admit(hash);
      const finish = this.timing.start(password);
      const candidates = work === undefined ? [] : this.candidates(password, hash, work);
      if (await firstMatch(candidates)) return true;
      await finish(work, candidates.length);
      return false;
    });
  }

  needsRehash(stored: string): boolean {
    const work = this.read(stored.trimEnd());
    return typeof work !== 'string' && (this.isWeak(work, stored) ?? this.#upgradeForeign);
  }

  /**
   * Hashes what the old hash covered. An imported bcrypt hash vouches for 72 bytes only: storing the tail as
   * typed today would lock out an owner who mistyped it.
   */
  override rehash(password: string, stored: string): Promise<string> {
    const hash = stored.trimEnd();
    return this.queue.run(async () => {
      const work = this.read(hash);
      const candidates = typeof work === 'string' ? [] : this.candidates(password, hash, work);
      const match = candidates.length === 1 ? candidates[0] : await firstMatch(candidates);
      if (!match) throw new Error('The password does not match the hash to upgrade.');
      return this.write(match, hash);
    });
  }

  /** @internal */
  override async learnTiming(sample: () => Promise<string[]>): Promise<void> {
    try {
      const works = (await sample()).map((hash) => this.read(hash.trimEnd()));
      await this.queue.run(() => this.timing.learnAll(works.filter((work) => typeof work !== 'string')));
    } catch (error) {
      logger.warn(
        `The stored hashes were not sampled, so logins will teach us their timing: ${messageOf(error)}`,
      );
    }
  }

  /** `undefined` for a foreign hash, which only `upgradeForeign` replaces. */
  protected abstract isWeak(work: Work, hash: string): boolean | undefined;

  protected abstract write(covered: Covered, replaced?: string): Promise<string>;

  private read(hash: string): Work | keyof typeof REFUSALS {
    if (isBcrypt(hash)) {
      const cost = costOf(hash);
      return cost <= this.rounds || bcryptSeconds(cost) <= MAX_SECONDS ? cost : 'costly';
    }
    const foreign = this.parseForeign?.(hash);
    if (!foreign) return 'unknown';
    if (!this.#pepper && isPeppered(hash)) return 'peppered';
    return foreign.seconds <= MAX_SECONDS ? withMarks(foreign, hash, this.#pepper) : 'costly';
  }

  /** The work that checking this hash takes, or `undefined` if no password can match it. */
  private admit(hash: string): Work | undefined {
    // Django marks a user who has no password with "!".
    if (hash === '' || hash.startsWith('!')) return undefined;
    const work = this.read(hash);
    if (typeof work !== 'string') {
      this.timing.learn(work);
      return work;
    }
    if (!this.#reported.has(work)) logger.warn(REFUSALS[work]);
    this.#reported.add(work);
    return undefined;
  }

  private candidates(typed: string, hash: string, work: Work): Candidate[] {
    if (typeof work === 'number') {
      const salt = saltOf(hash);
      return inputsOf(typed, this.#pepper, foldingOf(salt)).map((covered) => ({
        ...covered,
        matches: () => this.timing.measure(work, () => compareBcrypt(covered.input(salt), hash)),
      }));
    }
    return work.readings(typed).map(({ input, password, folding }) => {
      const isCut = work.isCut && isLong(password);
      return {
        password,
        folding,
        isCut,
        input: isCut ? () => cutInput(password) : wholeInput(password, this.#pepper),
        matches: () => this.timing.measure(work, () => work.matches(input)),
      };
    });
  }
}

async function firstMatch(candidates: Candidate[]): Promise<Candidate | undefined> {
  for (const candidate of candidates) if (await candidate.matches()) return candidate;
  return undefined;
}
