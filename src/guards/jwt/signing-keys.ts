import { createPrivateKey, createPublicKey, KeyObject } from 'node:crypto';
import { misconfigured } from '../../support/errors.js';
import type { Keyring } from '../../support/keyring.js';
import { lazy } from '../../support/lazy.js';
import { digest } from '../../support/secrets.js';
import { importHmacKey } from './compact.js';
import type { JwtKey } from './jwt-options.js';

/** A public key, as a JWK. */
export interface PublicJwk {
  kty: string;
  kid: string;
  alg: string;
  use: 'sig';
  [member: string]: string;
}

export interface SigningKey {
  kid: string;
  alg: string;
  toSign(): Promise<object> | object;
  toVerify(): Promise<object> | object;
  /** Absent for a key made from `secret`. */
  jwk?: PublicJwk;
}

const CURVES: Record<string, string> = { prime256v1: 'ES256', secp384r1: 'ES384', secp521r1: 'ES512' };
const KID_LENGTH = 16;

/** One for each secret, and none shared with another guard. */
export function keysFromSecret(guard: string, keyring: Keyring): SigningKey[] {
  const ids = keyring.signatures('jwt-key-id-v1', guard);
  return keyring.signatures('jwt-key-v1', guard).map((bytes, index) => {
    const key = lazy(() => importHmacKey(Buffer.from(bytes, 'base64url')));
    return { kid: ids[index]!.slice(0, KID_LENGTH), alg: 'HS256', toSign: key, toVerify: key };
  });
}

export function readKeys(keys: JwtKey | readonly JwtKey[], option: string): SigningKey[] {
  const list = (Array.isArray(keys) ? keys : [keys]) as JwtKey[];
  if (list.length === 0)
    throw misconfigured(option, 'is empty. Give a private key, or leave the option out.');
  const read = list.map((given, index) => readKey(given, `${option}[${index}]`, index === 0));
  if (new Set(read.map(({ kid }) => kid)).size < read.length)
    throw misconfigured(option, 'holds a key, or a "kid", twice.');
  return read;
}

function readKey(given: JwtKey, option: string, signs: boolean): SigningKey {
  const key = parse(given, signs);
  if (key?.type !== 'private' && (signs || key?.type !== 'public')) {
    throw misconfigured(
      option,
      `is no ${signs ? 'private ' : ''}key in PEM or JWK form. Make one with \`openssl genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-256\`. For a shared secret, leave "keys" out and set "secret".`,
    );
  }
  const alg = algorithmOf(key);
  if (!alg)
    throw misconfigured(
      option,
      'must be an RSA key of 2048 bits or more, a P-256, P-384 or P-521 key, or Ed25519.',
    );
  const publicKey = key.type === 'public' ? key : createPublicKey(key);
  const own = (given as { kid?: unknown }).kid;
  const kid =
    typeof own === 'string' && own !== ''
      ? own
      : digest(publicKey.export({ type: 'spki', format: 'der' }).toString('hex')).slice(0, KID_LENGTH);
  const jwk = { ...publicKey.export({ format: 'jwk' }), kid, alg, use: 'sig' } as PublicJwk;
  return { kid, alg, jwk, toSign: () => key, toVerify: () => publicKey };
}

function parse(given: JwtKey, signs: boolean): KeyObject | undefined {
  if (given instanceof KeyObject) return given;
  // An environment variable often holds a PEM's line breaks as "\n".
  const isText = typeof given === 'string' || Buffer.isBuffer(given);
  const input = isText ? given.toString().replaceAll('\\n', '\n') : ({ key: given, format: 'jwk' } as const);
  try {
    return signs ? createPrivateKey(input) : createPublicKey(input);
  } catch {
    // The parser's own message could quote the key.
    return undefined;
  }
}

function algorithmOf({
  asymmetricKeyType: type,
  asymmetricKeyDetails: details,
}: KeyObject): string | undefined {
  if (type === 'rsa') return (details?.modulusLength ?? 0) >= 2048 ? 'RS256' : undefined;
  if (type === 'ec') return CURVES[details?.namedCurve ?? ''];
  return type === 'ed25519' ? 'EdDSA' : undefined;
}
