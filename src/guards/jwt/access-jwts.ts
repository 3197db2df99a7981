import { randomToken } from '../../support/secrets.js';
import { currentTenantId } from '../../support/tenant.js';
import type { Login } from '../login/logins.js';
import type { TokenClaims } from './claims.js';
import { loadJose, MAX_JWT_LENGTH, peek } from './compact.js';
import type { JwtSettings } from './jwt-options.js';
import type { SigningKey } from './signing-keys.js';
import { VerifiedTokens } from './verified-tokens.js';

export interface AccessClaims extends TokenClaims {
  /** The login's id. */
  sid: string;
  /** The format's version, the user's id with its type, and which refresh token this one was issued with. */
  ngh: [version: 1, user: string, generation: string];
}

const TYPE = 'at+jwt';
const RESERVED = ['iss', 'sub', 'aud', 'exp', 'nbf', 'iat', 'jti', 'sid', 'ngh'];

/** Names a refresh secret by the start of its stored digest, from which nothing can be learnt. */
export function generationOf(digest: string): string {
  return digest.slice(0, 11);
}

/** Writes and reads one guard's access tokens, in the form of RFC 9068. */
export class AccessJwts {
  readonly #verified = new VerifiedTokens<AccessClaims>();

  constructor(
    private readonly guard: string,
    private readonly settings: JwtSettings,
    readonly keys: SigningKey[],
  ) {}

  /** `more` is what the app's `claims` gave. No token outlives its login. */
  async sign(
    { id, value }: Login,
    more: object,
  ): Promise<{ token: string; claims: AccessClaims; expiresIn: number }> {
    const reserved = RESERVED.find((name) => Object.hasOwn(more, name));
    if (reserved) throw this.#fault(`gives "${reserved}", which the guard sets itself. Use another name.`);
    const { issuer, audience } = this.settings;
    const { until, current } = value.remembered!;
    const now = Date.now();
    const iat = Math.floor(now / 1000);
    const expiresIn = Math.max(1, Math.ceil(Math.min(this.settings.expiresIn, until - now) / 1000));
    const claims: AccessClaims = {
      client_id: this.guard,
      // For other services. We go by the login, which only its own tenant can read.
      tenant: currentTenantId() ?? undefined,
      ...more,
      // JSON would drop it, and a token without a scope may do everything.
      ...('scope' in more && more.scope === undefined && { scope: '' }),
      iss: issuer,
      sub: value.user.slice(1),
      aud: audience.length === 1 ? audience[0] : audience,
      iat,
      exp: iat + expiresIn,
      jti: randomToken(12),
      sid: id,
      ngh: [1, value.user, generationOf(current)],
    };
    const [key] = this.keys as [SigningKey];
    const { CompactSign } = await loadJose();
    const payload = JSON.stringify(claims);
    const token = await new CompactSign(new TextEncoder().encode(payload))
      .setProtectedHeader({ alg: key.alg, typ: TYPE, kid: key.kid })
      .sign(await key.toSign());
    if (token.length > MAX_JWT_LENGTH)
      throw this.#fault('makes a token of over 8 kB, which would be refused. Give fewer.');
    return { token, claims: JSON.parse(payload) as AccessClaims, expiresIn };
  }

  /** `undefined` for anything but an unexpired token of this guard. */
  read(token: string): AccessClaims | Promise<AccessClaims | undefined> {
    return this.#verified.get(token) ?? this.#verify(token);
  }

  async #verify(token: string): Promise<AccessClaims | undefined> {
    const kid = peek(token)?.header.kid;
    const key = this.keys.find((one) => one.kid === kid);
    if (!key) return undefined;
    const { issuer, audience } = this.settings;
    const [{ jwtVerify }, material] = await Promise.all([loadJose(), key.toVerify()]);
    const demands = { algorithms: [key.alg], typ: TYPE, issuer, audience, requiredClaims: ['exp'] };
    const checked = await jwtVerify<AccessClaims>(token, material, demands).catch(() => undefined);
    // The app may sign tokens of its own with the same `keys`.
    const claims = checked?.payload as AccessClaims | undefined;
    if (typeof claims?.sid !== 'string' || claims.ngh?.[0] !== 1 || typeof claims.ngh[1] !== 'string')
      return undefined;
    this.#verified.add(token, claims);
    return claims;
  }

  #fault(problem: string): Error {
    return new Error(`"guards.${this.guard}.claims" ${problem}`);
  }
}
