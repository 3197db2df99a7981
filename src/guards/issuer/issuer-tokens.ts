import { lazy } from '../../support/lazy.js';
import { hasExpired, type TokenClaims } from '../jwt/claims.js';
import { importHmacKey, loadJose, peek } from '../jwt/compact.js';
import { VerifiedTokens } from '../jwt/verified-tokens.js';
import { fetchKeys } from './fetch-keys.js';
import type { IssuerSettings } from './issuer-options.js';
import { KeyCache } from './key-cache.js';
import { isMeantForUs } from './token-rules.js';

const HMAC = ['HS256', 'HS384', 'HS512'];
const ASYMMETRIC = [
  'RS256',
  'RS384',
  'RS512',
  'PS256',
  'PS384',
  'PS512',
  'ES256',
  'ES384',
  'ES512',
  'EdDSA',
  'Ed25519',
];
/** In seconds. It applies to `nbf` only: an issuer's clock may be ahead of ours. */
const CLOCK_TOLERANCE = 30;

interface KeySet {
  /** The keys that could have signed a token with this header. */
  matching(header: Record<string, unknown>): Promise<object[]>;
  /** It goes with its keys, so that withdrawing a key also forgets the tokens that it signed. */
  verified: VerifiedTokens;
}

/** Reads another party's access tokens. */
export class IssuerTokens {
  readonly #algorithms: string[];
  readonly #keys: Pick<KeyCache<KeySet>, 'current' | 'latest'>;
  #last?: KeySet;

  constructor(
    guard: string,
    private readonly settings: IssuerSettings,
  ) {
    const { secret } = settings;
    const fixed = secret === undefined ? undefined : lazy(async () => secretKeys(secret));
    this.#algorithms = fixed ? HMAC : ASYMMETRIC;
    this.#keys = fixed
      ? { current: fixed, latest: fixed }
      : new KeyCache(`Fetching the keys of the guard "${guard}"`, async () =>
          publicKeys(await fetchKeys(settings)),
        );
  }

  /** `undefined` for a bad token. Throws a 503 for one that may be good, while there are no keys. */
  async read(token: string): Promise<TokenClaims | undefined> {
    const known = this.#last?.verified.get(token);
    if (known && (await this.#keys.current()).verified.get(token)) return known;

    // First what needs no keys, so that this issuer's outage is nothing to the tokens of another guard.
    const { header, claims } = (peek(token) ?? {}) as {
      header?: Record<string, unknown>;
      claims?: TokenClaims;
    };
    if (!header || !claims || !this.#algorithms.includes(header.alg as string)) return undefined;
    if (typeof claims.exp !== 'number' || hasExpired(claims) || !isMeantForUs(header, claims, this.settings))
      return undefined;

    let keys = await this.#keys.current();
    let candidates = await keys.matching(header);
    if (candidates.length === 0) candidates = await (keys = await this.#keys.latest()).matching(header);
    this.#last = keys;
    const { jwtVerify } = await loadJose();
    const demands = { algorithms: this.#algorithms, clockTolerance: CLOCK_TOLERANCE };
    for (const key of candidates) {
      if (!(await jwtVerify(token, key, demands).catch(() => undefined))) continue;
      keys.verified.add(token, claims);
      return claims;
    }
    return undefined;
  }
}

function secretKeys(secret: string): KeySet {
  const keys = new Map(HMAC.map((alg) => [alg, lazy(() => importHmacKey(Buffer.from(secret), alg))]));
  return { matching: async ({ alg }) => [await keys.get(alg as string)!()], verified: new VerifiedTokens() };
}

async function publicKeys(jwks: object[]): Promise<KeySet> {
  const { createLocalJWKSet } = await loadJose();
  // A set for each key, so that one which is damaged, or of a kind that we do not know, spoils no other.
  const sets = jwks.map((jwk) => createLocalJWKSet({ keys: [jwk] }));
  return {
    matching: async (header) =>
      (await Promise.allSettled(sets.map((set) => set(header)))).flatMap((one) =>
        one.status === 'fulfilled' ? [one.value] : [],
      ),
    verified: new VerifiedTokens(),
  };
}
