import bcrypt from 'bcrypt';
import { isBcrypt, saltOf } from './bcrypt-format.js';
import { FOLDINGS, type Covered } from './bcrypt-input.js';
import { BuiltInHasher, type ReadingOptions } from './built-in.hasher.js';
import type { Work } from './equal-timing.js';
import type { Format } from './foreign-hash.js';
import type { HashQueue } from './hash-queue.js';

export class BcryptHasher extends BuiltInHasher {
  constructor(
    rounds: number,
    private readonly prefix: string,
    queue: HashQueue,
    reading: ReadingOptions = {},
    parseForeign?: Format,
  ) {
    super(rounds, queue, reading, parseForeign);
  }

  protected isWeak(work: Work): boolean | undefined {
    return typeof work === 'number' ? work < this.rounds : undefined;
  }

  /** An upgraded bcrypt hash keeps its prefix. */
  protected async write({ input, folding }: Covered, replaced = ''): Promise<string> {
    const prefix = isBcrypt(replaced) ? replaced.slice(0, 4) : this.prefix;
    const random = bcrypt.genSaltSync(this.rounds);
    const mark = folding ? FOLDINGS[folding].mark : '';
    const setting = random.slice(0, 7) + mark + saltOf(random).slice(mark.length);
    return prefix + (await bcrypt.hash(input(saltOf(setting)), setting)).slice(4);
  }
}
