import type { BaseGuard } from './base.guard.js';
import { IssuerGuard } from './issuer/issuer.guard.js';
import { JwtGuard } from './jwt/jwt.guard.js';
import { LoginGuard } from './login/login.guard.js';
import { ProviderGuard } from './provider.guard.js';
import { SessionGuard } from './session/session.guard.js';
import { AccessTokenGuard } from './token/access-token.guard.js';
import { TokenGuard } from './token/token.guard.js';

export function isSessionGuard(guard: BaseGuard): guard is SessionGuard {
  return guard instanceof SessionGuard;
}

export function isLoginGuard(guard: BaseGuard): guard is LoginGuard {
  return guard instanceof LoginGuard;
}

export function isJwtGuard(guard: BaseGuard): guard is JwtGuard {
  return guard instanceof JwtGuard;
}

/** Those whose tokens are ours to revoke. */
export function isOwnTokenGuard(guard: BaseGuard): guard is TokenGuard | AccessTokenGuard | JwtGuard {
  return guard instanceof TokenGuard || guard instanceof AccessTokenGuard || isJwtGuard(guard);
}

export function isTokenGuard(guard: BaseGuard): boolean {
  return isOwnTokenGuard(guard) || guard instanceof IssuerGuard;
}

/** The kinds of guard that have methods which others lack. */
export interface GuardsByKind<U extends object> {
  provider: ProviderGuard<U>;
  login: LoginGuard<U>;
  session: SessionGuard<U>;
  jwt: JwtGuard<U>;
  accessToken: AccessTokenGuard;
}

export type GuardKind = keyof GuardsByKind<object>;

/** How to recognise each kind, and what an error calls it. */
export const KINDS: Record<GuardKind, { is: (guard: BaseGuard) => boolean; label: string }> = {
  provider: { is: (guard) => guard instanceof ProviderGuard, label: 'a guard with a provider' },
  login: { is: isLoginGuard, label: 'a sessionGuard or a jwtGuard' },
  session: { is: isSessionGuard, label: 'a sessionGuard' },
  jwt: { is: isJwtGuard, label: 'a jwtGuard' },
  accessToken: { is: (guard) => guard instanceof AccessTokenGuard, label: 'an accessTokenGuard' },
};

export function unsupported(guard: BaseGuard, method: string, label: string): Error {
  return new TypeError(
    `The guard "${guard.name}" has no ${method}(). Call it on ${label}: auth.guard(name).${method}().`,
  );
}
