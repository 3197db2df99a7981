import type { HashQueue } from './hash-queue.js';

/** Hashes and checks passwords. Inject it wherever the app stores one. */
export abstract class Hasher {
  /** @internal */
  declare readonly queue?: HashQueue;
  /** @internal Of a new hash, where that is not bcrypt's. */
  declare readonly hashLength?: number;

  abstract hash(password: string): Promise<string>;
  /** `false` for a missing or unreadable hash, after as much time as a wrong password takes. */
  abstract verify(password: string, hash: string | null | undefined): Promise<boolean>;
  abstract needsRehash(hash: string): boolean;
  /** The stronger hash to replace `hash` with, given the password that matched it. Default: `hash(password)`. */
  rehash?(password: string, hash: string): Promise<string>;
  /** @internal Learns at start-up, from some stored hashes, how long a failed login must take. Never rejects. */
  learnTiming?(sample: () => Promise<string[]>): Promise<void>;
}

/** What the `hashing` option takes in place of ours. */
export interface CustomHasher {
  hash(password: string): string | Promise<string>;
  verify(password: string, hash: string): boolean | Promise<boolean>;
  needsRehash(hash: string): boolean;
}
