import { Injectable } from '@nestjs/common';
import {
  AccessTokenGuard,
  AuthException,
  AuthService,
  BasicGuard,
  IssuerGuard,
  JwtGuard,
  RequestGuard,
  TokenGuard,
} from '../../../index.js';
import { AccountUsers } from '../users/account-users.js';
import { AccountsException, isRefusal } from '../definition/errors.js';
import { Clients } from './clients.js';

/** A logout must not answer that it has worked while a credential that came with it still does, on whichever guard. */
@Injectable()
export class Logouts {
  constructor(
    private readonly users: AccountUsers,
    private readonly clients: Clients,
    private readonly auth: AuthService,
  ) {}

  /** Ends this client's login, and every other login or token that the request has shown. Else it throws a 401. */
  async endAll(refreshToken: string | undefined): Promise<void> {
    const { guard, usesCookies } = this.clients.current;
    const { request, hasSessions } = this.users;
    // A full store may fail this look-up, and still lets the login end.
    const wasIn = (await guard.user().catch(() => undefined)) !== null;
    if (usesCookies) await guard.logout();
    else if (wasIn && hasSessions && request.header('cookie')) {
      // No other site can send the access token that has just admitted this request.
      (request as { forgery?: { skip(): void } | null }).forgery?.skip();
      await this.users.sessionGuard.logout();
    }
    if (await this.endTokens(refreshToken, wasIn)) return;
    // An expired access token ends nothing, and its refresh token lives on.
    if (!/^Bearer\b/i.test(request.header('authorization') ?? '')) return;
    request.setHeader('WWW-Authenticate', 'Bearer error="invalid_token"');
    throw new AuthException('unauthenticated', 'You are not logged in.');
  }

  /** Revokes the request's tokens, and says whether anything has ended. Throws a 401 for one that we cannot revoke. */
  async endTokens(refreshToken: string | undefined, hasEnded = false): Promise<boolean> {
    const guards = this.auth.guardNames().map((name) => this.users.guardNamed(name));
    let isBearerEnded = false;
    for (const guard of guards) {
      if ((guard instanceof JwtGuard || guard instanceof AccessTokenGuard) && (await guard.check())) {
        await guard.logout();
        hasEnded = isBearerEnded = true;
      }
      if (guard instanceof JwtGuard && refreshToken && (await guard.revokeGrant(refreshToken)))
        hasEnded = true;
    }
    for (const guard of guards) {
      const hasToken = guard instanceof TokenGuard || (guard instanceof IssuerGuard && !isBearerEnded);
      // A browser repeats a Basic password by itself, and an app's own guard may go by anything. Beside a login
      // that has ended, neither is what the visitor meant.
      const mayBeMeant = !hasEnded && (guard instanceof BasicGuard || guard instanceof RequestGuard);
      if ((hasToken || mayBeMeant) && (await guard.check().catch(asNobody))) this.refuse();
    }
    return hasEnded;
  }

  refuse(): never {
    this.users.request.setHeader('WWW-Authenticate', 'Bearer realm="api"');
    throw new AccountsException(
      'not_revocable',
      'This request came with a credential that this route cannot revoke, and that still works.',
    );
  }
}

/** An app's own guard may throw for a request that has no credential of its kind. */
function asNobody(error: unknown): false {
  if (isRefusal(error) && error.getStatus() !== 429) return false;
  throw error;
}
