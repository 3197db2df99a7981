import { isTrue, mismatchOf, namesIn } from '../jwt/claims.js';
import type { Credentials } from '../../contracts/user-provider.js';
import { looksAlike } from '../../support/spelling.js';
import type { IssuerSettings } from './issuer-options.js';

type Json = Record<string, unknown>;

/** In seconds. It applies to `nbf` only: an issuer's clock may be ahead of ours. */
export const CLOCK_TOLERANCE = 30;

export interface Objection {
  claim: string;
  why: string;
}

/** Why a token is no access token from this issuer for this API, even if its signature is good. */
export function objectionTo(
  header: Json,
  claims: Json,
  settings: IssuerSettings,
  path: string,
): Objection | undefined {
  // Cognito's access tokens name their audience in `client_id`.
  const aud = claims.aud ?? (claims.token_use === 'access' ? claims.client_id : undefined);
  const mismatch = mismatchOf({ iss: claims.iss, aud }, settings, path);
  if (mismatch) return mismatch;
  // A Bearer header is no proof of holding that key.
  if (claims.cnf !== undefined)
    return { claim: 'cnf', why: `its "cnf" binds it to a key of the client's, which we cannot check` };
  if (!isAccessToken(header, claims))
    return {
      claim: 'typ',
      why: 'it is an ID, refresh or logout token. The client must send its access token',
    };
  if (typeof claims.exp !== 'number')
    return { claim: 'exp', why: 'it has no "exp", and so would work for ever' };
  const now = Math.floor(Date.now() / 1000);
  if (typeof claims.nbf === 'number' && claims.nbf > now + CLOCK_TOLERANCE)
    return { claim: 'nbf', why: `its "nbf" is ${claims.nbf}, and our clock says ${now}` };
  return undefined;
}

/** Issuers sign ID, refresh and logout tokens with the same keys, and each marks the difference in its own way. */
function isAccessToken(header: Json, claims: Json): boolean {
  const type = lowered(header.typ ?? 'jwt').replace(/^application\//, '');
  if (type === 'at+jwt') return true;
  if (type !== 'jwt') return false;
  // Cognito and Keycloak say what a token is for.
  const use = claims.token_use ?? claims.typ;
  if (use !== undefined) return ['access', 'bearer'].includes(lowered(use));
  if ([claims.type, claims.token_type].some((one) => lowered(one).startsWith('refresh'))) return false;
  if (['at_hash', 'c_hash', 'events'].some((name) => name in claims)) return false;
  // Azure AD B2C also puts these two marks of an ID token into access tokens, which then have a scope.
  const looksLikeId = 'nonce' in claims || (claims.azp !== undefined && claims.azp === claims.aud);
  return !looksLikeId || namesIn(claims.scope ?? claims.scp).length > 0;
}

/** At many issuers, anybody can sign up with somebody else's address. Entra's mark is `xms_edov`. */
export function usesUnverifiedAddress(conditions: Credentials, claims: Json): boolean {
  const marks = [claims.email_verified, claims.xms_edov].filter((mark) => mark !== undefined);
  if (marks.every((mark) => isTrue(mark))) return false;
  const addresses = textsIn([claims.email, claims.emails]);
  return textsIn(Object.values(conditions)).some((value) => addresses.some((one) => looksAlike(one, value)));
}

function textsIn(values: unknown[]): string[] {
  return values.flat().filter((one) => typeof one === 'string');
}

/** A scope that happens to be called "*" is not our wildcard. */
export function abilitiesIn({ scope, scp, permissions }: Json): string[] {
  return [scope, scp, permissions].flatMap(namesIn).filter((name) => name !== '*');
}

function lowered(value: unknown): string {
  return typeof value === 'string' ? value.toLowerCase() : '';
}
