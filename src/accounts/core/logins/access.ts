import { Injectable, type ExecutionContext } from '@nestjs/common';
import { AuthException, AuthService, type GenericUser } from '../../../index.js';
import { Hooks } from '../users/hooks.js';
import { Settings } from '../settings/settings.js';
import { AccountUsers } from '../users/account-users.js';
import { Clients } from './clients.js';
import { FormPages } from '../urls/form-pages.js';
import { Urls } from '../urls/urls.js';

/** Sends a visitor to the step that they still owe. */
@Injectable()
export class Access {
  readonly #isReal = true;

  constructor(
    private readonly settings: Settings,
    private readonly users: AccountUsers,
    private readonly clients: Clients,
    private readonly urls: Urls,
    private readonly formPages: FormPages,
    private readonly auth: AuthService,
    private readonly hooks: Hooks,
  ) {}

  /** A testing module's `useMocker` injects a stand-in, whose answers must admit nobody. */
  static isReal(access: Access | undefined): access is Access {
    return access instanceof Access && #isReal in access && access.#isReal;
  }

  isOn(feature: string): boolean {
    return this.settings.enabled.some(({ name }) => name === feature);
  }

  /** The user whose login made this request. Throws for a guest. */
  async user(): Promise<GenericUser> {
    return ((await this.clients.current.guard.user()) as GenericUser | null) ?? this.refuseGuest();
  }

  /** For a route guard: the user of whichever guard admitted the request. */
  async admittedUser(context?: ExecutionContext): Promise<object> {
    const { name } = this.auth;
    const other = this.users.guardOfSameUsers(name);
    // Another table's user 1 must not pass for ours.
    if (!other) throw new Error(`The guard "${name}" has other users than those whom AccountsModule serves.`);
    const user = await this.users.asOurs(other, (await this.auth.user()) ?? (await this.refuseGuest()));
    await this.hooks.admitted.run(user, context ? [context.getHandler(), context.getClass()] : []);
    return user;
  }

  async assertGuest(): Promise<void> {
    if (!(await this.clients.current.guard.user())) return;
    const { home } = this.urls;
    // A home page that is the login page would redirect for ever.
    const status = home === this.users.request.url ? undefined : this.redirect(home);
    throw new AuthException('already_authenticated', 'You are already logged in.', { status });
  }

  /** Redirects a browser, which comes back afterwards. Gives the status for the refusal: 302, or none for a script. */
  async detour(url: string, guards: string[] = []): Promise<302 | undefined> {
    const status = this.redirect(url);
    if (!status || !this.users.hasSessions) return status;
    const { request } = this.users;
    // A form cannot be sent again by a redirect, so come back to the page that it was on.
    const from = request.method === 'GET' ? undefined : request.header('referer');
    await request.saveIntendedFor(
      guards,
      from && this.formPages.reachable(from.replace(/^https?:\/\/[^/]*/, '')),
    );
    return status;
  }

  redirect(url: string): 302 | undefined {
    const { request } = this.users;
    if (!this.settings.hasPages || !request.isNavigation || !this.clients.current.showsPages)
      return undefined;
    request.setHeader('Location', url);
    return 302;
  }

  private async refuseGuest(): Promise<never> {
    const status = await this.detour(this.urls.to('login'), [this.users.guard.name]);
    const { challenge } = this.clients.current;
    if (challenge && !status) this.users.request.setHeader('WWW-Authenticate', challenge);
    throw new AuthException('unauthenticated', 'You are not logged in.', { status });
  }
}
