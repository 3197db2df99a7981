import { namesIn } from '../jwt/claims.js';
import type { IssuerSettings } from './issuer-options.js';

type Json = Record<string, unknown>;

/** Whether a token is an access token from this issuer for this API, supposing that its signature is good. */
export function isMeantForUs(header: Json, claims: Json, { issuer, audience }: IssuerSettings): boolean {
  if (issuer !== undefined && claims.iss !== issuer) return false;
  // Cognito's access tokens name their audience in `client_id`.
  const named = claims.aud ?? (claims.token_use === 'access' ? claims.client_id : undefined);
  const isOurs = audience
    ? [named].flat().some((one) => audience.includes(one as string))
    : named === undefined;
  return isOurs && isAccessToken(header, claims);
}

/** Issuers sign ID, refresh and logout tokens with the same keys, and each marks the difference in its own way. */
function isAccessToken(header: Json, claims: Json): boolean {
  // It is bound to a key of the client's, and a Bearer header is no proof of holding that.
  if (claims.cnf !== undefined) return false;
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

/** A scope that happens to be called "*" is not our wildcard. */
export function abilitiesIn({ scope, scp, permissions }: Json): string[] {
  return [scope, scp, permissions].flatMap(namesIn).filter((name) => name !== '*');
}

function lowered(value: unknown): string {
  return typeof value === 'string' ? value.toLowerCase() : '';
}
