import { Injectable, type OnModuleInit } from '@nestjs/common';
import { AuthService, JwtGuard, type Records, type CurrentRequest } from '../../../index.js';
import { Hooks } from '../../core/users/hooks.js';
import { Access } from '../../core/logins/access.js';
import { Clients } from '../../core/logins/clients.js';
import { wantsJson } from '../../core/http/input.js';
import { Urls } from '../../core/urls/urls.js';
import { known, misconfigured } from '../../core/settings/checks.js';
import { Settings } from '../../core/settings/settings.js';
import { AccountRecords } from '../../core/records/account-records.js';
import { AccountUsers } from '../../core/users/account-users.js';
import { STATE_HEADER } from './header-cookies.js';
import { TokenClient, type ConfirmedMark } from './token-client.js';

/** Tells token clients from browsers, so that every route of Accounts serves both. */
@Injectable()
export class TokenClients implements OnModuleInit {
  readonly #clients = new WeakMap<CurrentRequest, TokenClient>();
  readonly #marks: Records<ConfirmedMark>;
  #guard?: JwtGuard;

  constructor(
    private readonly settings: Settings,
    private readonly users: AccountUsers,
    private readonly urls: Urls,
    private readonly auth: AuthService,
    access: Access,
    clients: Clients,
    hooks: Hooks,
    records: AccountRecords,
  ) {
    this.#marks = records.open('confirmed');
    clients.add((request) => this.#clients.get(request) ?? this.#recognise(request));
    hooks.beforeRoute.add(async ({ path }, context) => {
      if (path === 'token' || path === 'refreshToken') {
        this.#adopt(context.request, false);
        context.wantsJson = true;
      }
      // An expired access token ends nothing, and its client must not be told that it has logged out.
      if (path === 'logout' && !clients.current.usesCookies) await access.user();
    });
  }

  get guard(): JwtGuard {
    return (this.#guard ??= this.#findGuard());
  }

  onModuleInit(): void {
    const { guard } = this;
    const served = this.users.guard;
    if (guard.providerName === served.providerName) return;
    throw misconfigured(
      'tokens.guard',
      `has the provider "${guard.providerName}", but Accounts serves the guard "${served.name}", which has "${served.providerName}". ` +
        `Give both one provider, or set "guard" to a guard with "${guard.providerName}".`,
    );
  }

  #recognise(request: CurrentRequest): TokenClient | undefined {
    // Another site cannot make a browser send any of these, so such a request needs no CSRF check.
    const saysSo =
      /^Bearer\b/i.test(request.header('authorization') ?? '') ||
      request.header('x-auth-client') === 'token' ||
      request.header(STATE_HEADER) !== undefined;
    if (saysSo) return this.#adopt(request, false);
    if (this.users.hasSessions) return undefined;
    return this.#adopt(request, this.settings.hasPages && request.isNavigation && !wantsJson(request));
  }

  #adopt(request: CurrentRequest, showsPages: boolean): TokenClient {
    const { guard, urls, settings } = this;
    const parts = { guard, urls, marks: this.#marks, confirmationTimeout: settings.confirmationTimeout };
    const client = new TokenClient(parts, request, showsPages);
    this.#clients.set(request, client);
    return client;
  }

  #findGuard(): JwtGuard {
    const { guard: wanted } = known('tokens', this.settings.options.tokens || undefined, ['guard']);
    const names = this.auth.guardNames().filter((name) => this.users.guardNamed(name) instanceof JwtGuard);
    if (wanted && names.includes(wanted)) return this.users.guardNamed(wanted) as JwtGuard;
    const advice = names.length > 0 ? `Use one of: ${names.join(', ')}` : 'Add one to AuthModule';
    throw misconfigured('tokens.guard', `must name a jwtGuard(). ${advice}.`);
  }
}
