import type { Folding } from './bcrypt-input.js';

/** One way in which other software may have read a typed password. */
export interface Reading {
  /** What that software hashed. */
  input: string;
  /** What an upgrade stores when this reading matches. */
  password: string;
  /** How that software made several spellings one password. An upgrade keeps it. */
  folding?: Folding;
}

/** A parsed hash in any format but plain bcrypt. */
export interface ForeignHash {
  /** The algorithm and its costs, with no secret. Hashes of one kind take equally long. */
  kind: string;
  /** A rough time for one check on one core, or `Infinity` if it needs too much memory. */
  seconds: number;
  /** The hash vouches for 72 bytes of the password only. */
  isCut?: boolean;
  readings(password: string): Reading[];
  matches(input: string): Promise<boolean>;
}

/** Gives `undefined` for text that is not in its format, and never throws. */
export type Format = (hash: string) => ForeignHash | undefined;
