import { misconfigured } from '../support/errors.js';
import { assertKnownOptions, wholeNumber } from '../support/options.js';
import { BcryptHasher } from '../hashing/bcrypt.hasher.js';
import { HashQueue } from '../hashing/hash-queue.js';
import type { CustomHasher, Hasher } from '../hashing/hasher.js';
import { WrappedHasher } from '../hashing/wrapped.hasher.js';
import { parseForeign } from '../moving-in/hashes/parse-foreign.js';

export interface HashingOptions {
  /** bcrypt's cost. Default 12. */
  rounds?: number;
  /** Upgrade a weaker hash when its owner logs in. Default `true`. */
  rehashOnLogin?: boolean;
  /** The prefix of new hashes. Default `'$2b$'`; Laravel needs `'$2y$'`. */
  prefix?: '$2a$' | '$2b$' | '$2y$' | '2a' | '2b' | '2y';
  /** How many hashes may wait before a login gets 503. */
  maxQueue?: number;
  /** A secret that follows the password in bcrypt hashes, as Devise's `config.pepper` does. */
  pepper?: string;
  /** Replace another framework's hash, or an argon2 one, with bcrypt when its owner logs in. Default `false`. */
  upgradeForeign?: boolean;
}

export function createHasher(options: HashingOptions | CustomHasher = {}): Hasher {
  if (isCustom(options)) return new WrappedHasher(options, new HashQueue(defaultQueue(12)));
  assertKnownOptions('hashing', options, [
    'rounds',
    'rehashOnLogin',
    'prefix',
    'maxQueue',
    'pepper',
    'upgradeForeign',
  ]);
  const rounds = wholeNumber(options.rounds ?? 12, 'hashing.rounds', 4, 31);
  const version = /^\$?(2[aby])\$?$/.exec(options.prefix ?? '2b')?.[1];
  if (!version) throw misconfigured('hashing.prefix', `must be '$2a$', '$2b$' or '$2y$'.`);
  const maxQueue = wholeNumber(options.maxQueue ?? defaultQueue(rounds), 'hashing.maxQueue', 0);
  const reading = { pepper: pepperOf(options), upgradeForeign: upgradesForeign(options) };
  return new BcryptHasher(rounds, `$${version}$`, new HashQueue(maxQueue), reading, parseForeign);
}

function pepperOf({ pepper = '' }: HashingOptions): string {
  if (typeof pepper === 'string' && !pepper.includes('\0')) return pepper;
  throw misconfigured('hashing.pepper', 'must be text without a NUL character.');
}

function upgradesForeign({ upgradeForeign = false, rehashOnLogin }: HashingOptions): boolean {
  if (typeof upgradeForeign !== 'boolean')
    throw misconfigured('hashing.upgradeForeign', 'must be true or false.');
  if (upgradeForeign && rehashOnLogin === false) {
    throw misconfigured(
      'hashing.upgradeForeign',
      'does nothing with "rehashOnLogin: false". Remove one of them.',
    );
  }
  return upgradeForeign;
}

export function rehashesOnLogin(options: HashingOptions | CustomHasher = {}): boolean {
  return !('rehashOnLogin' in options) || options.rehashOnLogin !== false;
}

function isCustom(options: HashingOptions | CustomHasher): options is CustomHasher {
  const methods = (['hash', 'verify', 'needsRehash'] as const).map(
    (name) => typeof (options as CustomHasher | null)?.[name],
  );
  if (!methods.includes('function')) return false;
  if (methods.every((type) => type === 'function')) return true;
  throw misconfigured('hashing', 'is a hasher that lacks a method. It needs hash, verify and needsRehash.');
}

/** About 32 hashes of cost 12 for each thread: a longer wait helps nobody. */
function defaultQueue(rounds: number): number {
  return Math.min(1024, Math.max(64, Math.round(HashQueue.threads * 32 * 2 ** (12 - rounds))));
}
