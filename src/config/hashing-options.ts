import { misconfigured } from '../support/errors.js';
import { assertKnownOptions, wholeNumber } from '../support/options.js';
import { Argon2Hasher } from '../hashing/argon2.hasher.js';
import { bcryptSeconds } from '../hashing/bcrypt-format.js';
import { BcryptHasher } from '../hashing/bcrypt.hasher.js';
import { MAX_SECONDS_IF_COMMON } from '../hashing/equal-timing.js';
import { HashQueue } from '../hashing/hash-queue.js';
import type { CustomHasher, Hasher } from '../hashing/hasher.js';
import { WrappedHasher } from '../hashing/wrapped.hasher.js';
import { parseForeign } from '../moving-in/hashes/parse-foreign.js';

export interface HashingOptions {
  /** Of new hashes. Default `'bcrypt'`; `'argon2id'` needs @node-rs/argon2. */
  algorithm?: 'bcrypt' | 'argon2id';
  /** bcrypt's cost. Default 12. */
  rounds?: number;
  /** argon2id's memory, in KiB. Default 65,536. */
  memory?: number;
  /** argon2id's passes over that memory. Default 3. */
  time?: number;
  /** Upgrade a weaker hash when its owner logs in. With argon2id, that is also any bcrypt hash. Default `true`. */
  rehashOnLogin?: boolean;
  /** The prefix of new bcrypt hashes. Default `'$2b$'`; Laravel needs `'$2y$'`. */
  prefix?: '$2a$' | '$2b$' | '$2y$' | '2a' | '2b' | '2y';
  /** How many hashes may wait before a login gets 503. */
  maxQueue?: number;
  /** A secret that follows the password in our hashes, as Devise's `config.pepper` does. */
  pepper?: string;
  /** Replace a hash of another framework or algorithm when its owner logs in. Default `false`. */
  upgradeForeign?: boolean;
}

/** The options that only one algorithm has. */
const OPTIONS_OF = { bcrypt: ['rounds', 'prefix'], argon2id: ['memory', 'time'] } as const;

export async function openHasher(options?: HashingOptions | CustomHasher): Promise<Hasher> {
  const hasher = createHasher(options);
  if (hasher instanceof Argon2Hasher) await hasher.start();
  return hasher;
}

export function createHasher(options: HashingOptions | CustomHasher = {}): Hasher {
  if (isCustom(options)) return new WrappedHasher(options, new HashQueue(defaultQueue(bcryptSeconds(12))));
  assertKnownOptions('hashing', options, [
    'algorithm',
    ...Object.values(OPTIONS_OF).flat(),
    'rehashOnLogin',
    'maxQueue',
    'pepper',
    'upgradeForeign',
  ]);
  const reading = { pepper: pepperOf(options), upgradeForeign: upgradesForeign(options) };
  const queueFor = (seconds: number) =>
    new HashQueue(wholeNumber(options.maxQueue ?? defaultQueue(seconds), 'hashing.maxQueue', 0));
  if (algorithmOf(options) === 'argon2id') {
    const { seconds, ...costs } = argon2CostsOf(options);
    return new Argon2Hasher(costs, queueFor(seconds), reading, parseForeign);
  }
  const rounds = wholeNumber(options.rounds ?? 12, 'hashing.rounds', 4, 31);
  const version = /^\$?(2[aby])\$?$/.exec(options.prefix ?? '2b')?.[1];
  if (!version) throw misconfigured('hashing.prefix', `must be '$2a$', '$2b$' or '$2y$'.`);
  return new BcryptHasher(rounds, `$${version}$`, queueFor(bcryptSeconds(rounds)), reading, parseForeign);
}

function algorithmOf(options: HashingOptions): keyof typeof OPTIONS_OF {
  const { algorithm = 'bcrypt' } = options;
  if (!Object.hasOwn(OPTIONS_OF, algorithm))
    throw misconfigured('hashing.algorithm', "must be 'bcrypt' or 'argon2id'.");
  const other = algorithm === 'bcrypt' ? 'argon2id' : 'bcrypt';
  const stray = OPTIONS_OF[other].find((name) => options[name] !== undefined);
  if (stray)
    throw misconfigured(
      `hashing.${stray}`,
      `is an option of ${other}, but "algorithm" is ${algorithm}. Remove it.`,
    );
  return algorithm;
}

function argon2CostsOf(options: HashingOptions) {
  // Less than 1,024 was surely meant as MiB.
  const memory = wholeNumber(options.memory ?? 65_536, 'hashing.memory', 1024, 2 ** 20);
  const secondsEach = memory * 1e-6;
  // Failed logins would not wait for a slower hash, and so would show who has an account.
  const time = wholeNumber(
    options.time ?? 3,
    'hashing.time',
    1,
    Math.floor(MAX_SECONDS_IF_COMMON / secondsEach),
  );
  return { memory, time, seconds: time * secondsEach };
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

/** About eight seconds of hashing for each thread: a longer wait helps nobody. */
function defaultQueue(seconds: number): number {
  return Math.min(1024, Math.max(64, Math.round((HashQueue.threads * 8) / seconds)));
}
