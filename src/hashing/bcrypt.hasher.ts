import bcrypt from 'bcrypt';
import { isArgon2, verifyArgon2 } from './argon2.js';
import { readingsOf, spellingsOf, wholeInput } from './bcrypt-input.js';
import type { HashQueue } from './hash-queue.js';
import { Hasher } from './hasher.js';
import { assertPassword, isPassword } from './password-limits.js';

const BCRYPT = /^\$2[aby]\$(0[4-9]|[12]\d|3[01])\$[./A-Za-z0-9]{53}$/;

const costOf = (hash: string) => Number(hash.slice(4, 6));
const saltOf = (hash: string) => hash.slice(7, 29);

export class BcryptHasher extends Hasher {
  constructor(
    private readonly rounds: number,
    private readonly prefix: string,
    override readonly queue: HashQueue,
  ) {
    super();
  }

  async hash(password: string): Promise<string> {
    assertPassword(password);
    return this.queue.run(() =>
      this.write(this.prefix, (salt) => wholeInput(password.normalize('NFC'), salt)),
    );
  }

  async verify(password: string, stored: string | null | undefined): Promise<boolean> {
    if (!isPassword(password)) return false;
    // A CHAR column pads with spaces.
    const hash = typeof stored === 'string' ? stored.trimEnd() : '';
    return this.queue.run(async () => {
      if (await this.matches(password, hash)) return true;
      await this.spendRemainingTime(password, hash);
      return false;
    });
  }

  needsRehash(hash: string): boolean {
    return BCRYPT.test(hash.trimEnd()) && costOf(hash) < this.rounds;
  }

  /**
   * Hashes what the old hash covered, under its prefix. An imported hash vouches for 72 bytes only:
   * storing the tail as typed today would lock out an owner who mistyped it.
   */
  override rehash(password: string, hash: string): Promise<string> {
    return this.queue.run(async () => {
      const readings = readingsOf(password);
      const reading = readings.length === 1 ? readings[0] : await matchingReading(password, hash.trimEnd());
      if (!reading) throw new Error('The password does not match the hash to upgrade.');
      return this.write(hash.slice(0, 4), reading);
    });
  }

  private async matches(password: string, hash: string): Promise<boolean> {
    if (BCRYPT.test(hash)) return (await matchingReading(password, hash)) !== undefined;
    if (!isArgon2(hash)) return false;
    for (const spelling of spellingsOf(password)) if (await verifyArgon2(spelling, hash)) return true;
    return false;
  }

  /** Makes every failure cost what a current hash costs: 2^c + (2^c + … + 2^(r-1)) = 2^r. */
  private async spendRemainingTime(password: string, hash: string): Promise<void> {
    const costs = BCRYPT.test(hash)
      ? Array.from({ length: Math.max(0, this.rounds - costOf(hash)) }, (_, step) => costOf(hash) + step)
      : [this.rounds];
    for (const cost of readingsOf(password).flatMap(() => costs)) {
      await bcrypt.hash('padding', bcrypt.genSaltSync(cost));
    }
  }

  private async write(prefix: string, input: (salt: string) => Buffer): Promise<string> {
    const setting = bcrypt.genSaltSync(this.rounds);
    return prefix + (await bcrypt.hash(input(saltOf(setting)), setting)).slice(4);
  }
}

async function matchingReading(password: string, hash: string) {
  // Up to 72 bytes the three prefixes name one algorithm, but the bcrypt package refuses `$2y$`.
  const readable = `$2b$${hash.slice(4)}`;
  for (const reading of readingsOf(password)) {
    if (await bcrypt.compare(reading(saltOf(hash)), readable)) return reading;
  }
  return undefined;
}
