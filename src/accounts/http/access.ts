import { Injectable } from '@nestjs/common';
import { AuthException, AuthService, type GenericUser } from '../../index.js';
import { Settings } from '../config/settings.js';
import { Members } from '../support/members.js';
import { Urls } from './urls.js';

/** Sends a visitor to the step that they still owe. */
@Injectable()
export class Access {
  constructor(
    private readonly settings: Settings,
    private readonly members: Members,
    private readonly urls: Urls,
    private readonly auth: AuthService,
  ) {}

  /** The user of our session guard. Throws for a guest. */
  async user(): Promise<GenericUser> {
    return ((await this.members.guard.user()) as GenericUser | null) ?? this.refuseGuest();
  }

  /** For a route guard: the user of whichever guard admitted the request. */
  async admittedUser(): Promise<object> {
    const { name } = this.auth;
    const sibling = this.members.sibling(name);
    // Another table's user 1 must not pass for ours.
    if (!sibling)
      throw new Error(`The guard "${name}" has other users than those whom AccountsModule serves.`);
    return this.members.asOurs(sibling, (await this.auth.user()) ?? (await this.refuseGuest()));
  }

  async assertGuest(): Promise<void> {
    if (await this.members.guard.guest()) return;
    const { home } = this.urls;
    // A home page that is the login page would redirect for ever.
    const status = home === this.members.request.url ? undefined : this.redirect(home);
    throw new AuthException('already_authenticated', 'You are already logged in.', { status });
  }

  /** Redirects a browser, which comes back afterwards. Gives the status for the refusal: 302, or none for a script. */
  async detour(url: string): Promise<302 | undefined> {
    const status = this.redirect(url);
    if (!status) return undefined;
    const { request } = this.members;
    // A form cannot be sent again by a redirect, so come back to the page that it was on.
    const from = request.method === 'GET' ? undefined : request.header('referer');
    await request.saveIntended(from?.replace(/^https?:\/\/[^/]*/, ''));
    return status;
  }

  redirect(url: string): 302 | undefined {
    const { request } = this.members;
    if (!this.settings.has.pages || !request.isNavigation) return undefined;
    request.setHeader('Location', url);
    return 302;
  }

  private async refuseGuest(): Promise<never> {
    const status = await this.detour(this.urls.to('login'));
    throw new AuthException('unauthenticated', 'You are not logged in.', { status });
  }
}
