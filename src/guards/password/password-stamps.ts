import type { AuthStore } from '../../contracts/auth-store.js';
import type { Users } from '../../providers/users.js';
import { Records } from '../../records/records.js';
import { DAY } from '../../support/duration.js';
import type { Keyring } from '../../support/keyring.js';

const PURPOSE = 'password-stamp';
/** As long as a browser keeps any cookie. */
const UPGRADE_MEMORY = 400 * DAY;
const MAX_UPGRADES = 4;

/**
 * Keyed fingerprints of password hashes, by which a login notices that the password has changed.
 * An upgrade changes the hash but not the password, so it first leaves a note from new to old.
 */
export class PasswordStamps<U extends object> {
  private readonly keys: Keyring;
  private readonly upgrades: Records<{ from: string[] }>;

  constructor(
    private readonly users: Users<U>,
    { keys, store }: { keys: Keyring; store: AuthStore },
  ) {
    this.keys = keys;
    this.upgrades = new Records(store, 'rehash');
  }

  of(user: U): string {
    return this.ofHash(this.users.hashOf(user));
  }

  ofHash(hash: string): string {
    return this.keys.sign(PURPOSE, hash);
  }

  /** The hash's stamp under each secret. */
  allOfHash(hash: string): string[] {
    return this.keys.signatures(PURPOSE, hash);
  }

  /** Whether any of `stamps` was made of the password that this user has now. */
  async covers(stamps: string[], user: U): Promise<boolean> {
    let candidates = this.allOfHash(this.users.hashOf(user));
    for (let upgrades = 0; upgrades <= MAX_UPGRADES && candidates.length > 0; upgrades++) {
      if (candidates.some((stamp) => stamps.includes(stamp))) return true;
      const notes = await Promise.all(candidates.map((stamp) => this.upgrades.get(stamp)));
      candidates = notes.flatMap((note) => note?.value.from ?? []);
    }
    return false;
  }

  /** What to store in place of a stamp made under an earlier secret, so that the secret can be retired. */
  underCurrentSecret(stamps: string[], user: U): string[] | undefined {
    if (!this.keys.isRotating || stamps.length > 1) return undefined;
    const [current, ...earlier] = this.allOfHash(this.users.hashOf(user));
    return earlier.includes(stamps[0]!) ? [current!] : undefined;
  }

  noteUpgrade(from: string, to: string): Promise<void> {
    const value = { from: this.allOfHash(from) };
    return this.upgrades.put({
      id: this.ofHash(to),
      owner: null,
      value,
      expiresAt: Date.now() + UPGRADE_MEMORY,
    });
  }
}
