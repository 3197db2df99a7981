import { hash } from 'node:crypto';
import type { JWTVerifyGetKey, RemoteJWKSet } from '../../support/bundled/jose.js';
import { refused, SocialException, unavailable } from '../errors.js';
import type { NativeOptions, ProviderOptions } from '../provider.js';
import type { SocialProfile } from '../social-user.js';
import type { Http, Json } from './http.js';
import type { Expected } from './protocol.js';

const ASYMMETRIC = ['RS', 'PS', 'ES'].flatMap((family) => [256, 384, 512].map((bits) => family + bits));
/** In seconds. */
const CLOCK_TOLERANCE = 60;
const MAX_AGE = 3600;

export interface IdTokenRules {
  jwksUrl: string;
  /** `key` is the published key that signed the token. */
  isIssuer(claims: Json, key: Json | undefined): boolean;
  /** For a provider that signs with HS256 under the client secret. */
  sharedSecret?: string;
}

/** Verifies ID tokens as OpenID Connect Core 3.1.3.7 asks, always with their signature. */
export class IdTokens {
  #keys?: { url: string; set: RemoteJWKSet };

  constructor(private readonly client: ProviderOptions & NativeOptions) {}

  /** The token endpoint's, which must be for the web client itself. */
  fromLogin(http: Http, token: string | undefined, rules: IdTokenRules, expected: Expected): Promise<Json> {
    return this.verify(http, token, rules, expected, [this.client.clientId], [expected.nonce]);
  }

  /** Apps for Apple's SDK commonly hand it the nonce's SHA-256, and send the server the nonce itself. */
  fromApp(http: Http, token: string, rules: IdTokenRules, expected: Expected): Promise<Json> {
    const { clientId, nativeClientIds = [] } = this.client;
    const nonces =
      expected.nonce === undefined ? undefined : [expected.nonce, hash('sha256', expected.nonce)];
    return this.verify(http, token, rules, expected, [clientId, ...nativeClientIds], nonces);
  }

  private async verify(
    http: Http,
    token: string | undefined,
    rules: IdTokenRules,
    { authenticatedSince }: Expected,
    clients: string[],
    nonces: unknown[] | undefined,
  ): Promise<Json> {
    if (!token) throw refused('the provider sent no ID token');
    const { payload: claims, protectedHeader: header } = await this.open(http, token, rules, clients);
    const key = this.#keys?.set.jwks()?.keys.find(({ kid }) => kid === header.kid);
    if (!rules.isIssuer(claims, key as Json | undefined))
      throw refused('the ID token is from another issuer');
    // Access and logout tokens are signed with the same keys, and may name us as their audience.
    if (/(at|logout)\+jwt$/i.test(String(header.typ)) || 'events' in claims)
      throw refused('it is no ID token');
    const holders = claims.azp === undefined ? [claims.aud].flat() : [claims.azp];
    if (!holders.every((holder) => clients.includes(holder as string))) {
      throw refused(
        'the ID token was issued to a client that is neither "clientId" nor in "nativeClientIds"',
      );
    }
    if (nonces && !(claims.nonce && nonces.includes(claims.nonce)))
      throw refused('the ID token has another nonce');
    if (
      authenticatedSince !== undefined &&
      !(Number(claims.auth_time) >= authenticatedSince - CLOCK_TOLERANCE)
    ) {
      throw refused('the user did not authenticate within max_age');
    }
    return claims;
  }

  private async open(http: Http, token: string, { jwksUrl, sharedSecret }: IdTokenRules, audience: string[]) {
    const jose = await import('../../support/bundled/jose.js');
    if (this.#keys?.url !== jwksUrl) {
      const set = jose.createRemoteJWKSet(new URL(jwksUrl), {
        [jose.customFetch]: async (url) => Response.json(await http.document(url)),
      });
      this.#keys = { url: jwksUrl, set };
    }
    const { set } = this.#keys;
    const keyFor: JWTVerifyGetKey = (header, jws) =>
      header.alg === 'HS256' ? new TextEncoder().encode(sharedSecret) : set(header, jws);
    try {
      return await jose.jwtVerify(token, keyFor, {
        algorithms: [...ASYMMETRIC, 'EdDSA', 'Ed25519', ...(sharedSecret ? ['HS256'] : [])],
        audience,
        requiredClaims: ['iss', 'sub', 'exp'],
        maxTokenAge: MAX_AGE,
        clockTolerance: CLOCK_TOLERANCE,
      });
    } catch (error) {
      if (error instanceof SocialException) throw error;
      if (error instanceof jose.errors.JWKSInvalid) throw unavailable(`${jwksUrl} holds no set of keys`);
      // Not the error itself, which carries the claims, nor its message, which may quote the header.
      const { code = 'unreadable', claim } = error as { code?: string; claim?: string };
      throw refused(`the ID token is not valid (${code}${claim ? `, "${claim}"` : ''})`);
    }
  }
}

/** Apple and Cognito write booleans as text, where "false" must not count as true. */
export function isTrue(claim: unknown): boolean {
  return claim === true || claim === 'true';
}

export function standardProfile(claims: Json): SocialProfile {
  return {
    subject: claims.sub,
    email: claims.email,
    emailVerified: isTrue(claims.email_verified),
    name: claims.name,
    nickname: claims.preferred_username ?? claims.nickname,
    avatar: claims.picture,
  };
}
