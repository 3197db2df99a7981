import type { BaseGuard } from '../guards/base.guard.js';
import { IssuerGuard, type AdmittedToken } from '../guards/issuer/issuer.guard.js';
import { JwtGuard } from '../guards/jwt/jwt.guard.js';
import { AccessTokenGuard } from '../guards/token/access-token.guard.js';
import { FOREVER } from '../support/duration.js';

export interface ActingToken {
  abilities?: readonly string[];
  claims?: object;
}

/** Stands in for the token that would have admitted a user. `undefined` for a guard whose tokens have no abilities. */
export function tokenMakerOf(
  guard: BaseGuard,
  id: string,
  { abilities, claims: own }: ActingToken,
): ((user: object) => object) | undefined {
  const createdAt = Date.now();
  const expiresAt = createdAt + FOREVER;
  if (guard instanceof AccessTokenGuard) {
    const value = {
      name: 'actingAs',
      abilities: abilities ?? ['*'],
      createdAt,
      expires: false,
      lastUsedAt: null,
    };
    return () => ({ id: 'acting-as', expiresAt, value });
  }
  if (!(guard instanceof JwtGuard || guard instanceof IssuerGuard)) return undefined;
  const claims = {
    exp: Math.floor(expiresAt / 1000),
    ...(abilities && { scope: abilities.join(' ') }),
    ...own,
  };
  if (guard instanceof IssuerGuard) return (): AdmittedToken => ({ claims, abilities: abilities ?? ['*'] });
  return (user) => {
    const key = guard.serializeUser(user);
    return { id, value: { user: key, stamps: [] }, claims: { sub: key.slice(1), sid: id, ...claims } };
  };
}
