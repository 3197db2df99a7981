import { logger } from '../../support/errors.js';
import { lazy } from '../../support/lazy.js';
import type { Format } from '../../hashing/foreign-hash.js';
import { asTyped } from './readings.js';

const ARGON2 = /^\$(argon2(?:id|i|d))\$(?:v=(\d+)\$)?([^$]+)(\$[^$]+\$[^$]+)$/;
const MAX_KIBIBYTES = 2 ** 20;

const load = lazy(async () => {
  try {
    // Bundlers allow a missing package only where its import stands directly in a `try`.
    return await import('@node-rs/argon2');
  } catch {
    logger.error('A user has an argon2 hash and cannot log in. Install @node-rs/argon2.');
    return undefined;
  }
});

/** `$argon2id$v=19$m=…,t=…,p=…$salt$key`. A hash that names no version is of version 16. */
export const argon2: Format = (hash) => {
  const [, variant, version = '16', parameters, saltAndKey] = ARGON2.exec(hash) ?? [];
  if (!parameters) return undefined;
  // Libraries differ in the order. A cost given twice could show us one value and the library another.
  const [m, t, p] = ['m=', 't=', 'p='].map((name) => {
    const [only = '', ...more] = parameters.split(',').filter((one) => one.startsWith(name));
    return more.length === 0 && /^.=\d+$/.test(only) ? Number(only.slice(2)) : 0;
  });
  if (!m || !t || !p) return undefined;
  const versioned = `$${variant}$v=${version}$${parameters}${saltAndKey}`;
  return {
    kind: `${variant} (m=${m}, t=${t}, p=${p})`,
    seconds: m <= MAX_KIBIBYTES ? m * t * 1e-6 : Infinity,
    readings: asTyped,
    // The library throws on a damaged hash, which matches no password.
    matches: async (input) => (await (await load())?.verify(versioned, input).catch(() => false)) ?? false,
  };
};
