import { Injectable } from '@nestjs/common';
import { AuthEvents, AuthService, type CurrentRequest } from '../../../index.js';
import { Settings } from '../../core/settings/settings.js';
import { AccountUsers } from '../../core/users/account-users.js';

const COOKIE = 'accounts_was_in';
const LIFETIME = 7 * 24 * 60 * 60_000;

/** A session that has timed out leaves no trace on the server. So a cookie marks a browser from login to logout. */
@Injectable()
export class EndedLogins {
  constructor({ hasPages }: Settings, users: AccountUsers, auth: AuthService, events: AuthEvents) {
    if (!hasPages) return;
    const requestOf = (guard: string) =>
      users.hasSessions && guard === users.guard.name ? auth.currentRequest() : undefined;
    events.on('login', ({ guard }) => requestOf(guard)?.setOwnCookie(COOKIE, '1', Date.now() + LIFETIME));
    events.on('logout', ({ guard }) => unmark(requestOf(guard)));
  }

  /** For a guest: whether their login ended without a logout in this browser. It is `true` once. */
  take(request: CurrentRequest): boolean {
    return unmark(request);
  }
}

/** It writes `0` in place of clearing: a copy from before a change of `cookie.domain` cannot be cleared, only outvoted. */
function unmark(request: CurrentRequest | undefined): boolean {
  const wasIn = request?.ownCookie(COOKIE) === '1';
  if (wasIn) request.setOwnCookie(COOKIE, '0', Date.now() + LIFETIME);
  return wasIn;
}
