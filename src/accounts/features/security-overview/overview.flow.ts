import { Injectable } from '@nestjs/common';
import {
  AccessTokenGuard,
  AuthService,
  IssuerGuard,
  TokenGuard,
  JwtGuard,
  SessionGuard,
} from '../../../index.js';
import { mapFew } from '../../../internal.js';
import type { Reply } from '../../core/definition/action.js';
import { routesOf, type UserContext } from '../../core/definition/route.js';
import { Urls } from '../../core/urls/urls.js';
import { view } from '../../core/definition/page.js';
import { Settings } from '../../core/settings/settings.js';
import { AccountUsers } from '../../core/users/account-users.js';
import { WaysIn } from '../../core/logins/ways-in.js';
import { overviewPage } from './overview.page.js';

@Injectable()
export class OverviewFlow {
  constructor(
    private readonly settings: Settings,
    private readonly users: AccountUsers,
    private readonly ways: WaysIn,
    private readonly urls: Urls,
    private readonly auth: AuthService,
  ) {}

  /** It asks the guards themselves, since the app may issue tokens or log users in by its own code. */
  async show({ user }: UserContext): Promise<Reply> {
    const { users } = this;
    const guards = this.auth.guardNames().flatMap((name) => users.guardOfSameUsers(name) ?? []) as object[];
    const withLogins = guards.filter((one) => one instanceof SessionGuard || one instanceof JwtGuard);
    const withTokens = guards.filter((one) => one instanceof AccessTokenGuard);
    const columns = guards.filter((one) => one instanceof TokenGuard).map(({ input }) => input.column);
    const opensByMail = this.settings.enabled.some(({ name }) =>
      ['passwordReset', 'magicLink'].includes(name),
    );
    const data = {
      hasPassword: await this.ways.hasPassword(user),
      mailbox: (opensByMail && (await users.emailOf(user))) || undefined,
      logins: once(await mapFew(withLogins, (guard) => guard.logins(user))),
      hasColumnToken: (await mapFew(columns, (column) => users.read(user, column))).some(Boolean),
      hasIssuer: guards.some((one) => one instanceof IssuerGuard),
      tokens:
        withTokens.length > 0 ? once(await mapFew(withTokens, (guard) => guard.tokens(user))) : undefined,
    };
    const urlOf = (path: string) => this.urls.ifOn(path);
    return {
      view: view('securityOverview', (page, slots) => overviewPage(page, slots, urlOf), data, ['waysIn']),
    };
  }
}

/** Two guards may list the same one. */
function once<T extends { id: string }>(lists: T[][]): T[] {
  return [...new Map(lists.flat().map((one) => [one.id, one])).values()];
}

export const overviewRoutes = routesOf(OverviewFlow, {
  show: {
    method: 'GET',
    path: 'securityOverview',
    access: 'user',
    pageOnly: true,
    summary: 'Show every way into the account',
  },
});
