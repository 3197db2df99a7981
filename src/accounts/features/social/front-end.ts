import { Injectable } from '@nestjs/common';
import { Urls } from '../../core/urls/urls.js';
import type { PathName } from '../../core/definition/registry.js';
import { Settings } from '../../core/settings/settings.js';
import { AccountUsers } from '../../core/users/account-users.js';
import { IdentityProviders } from './identity-providers.js';

/** By their names, since the last is another feature's. */
const PAGES = ['login', 'identities', 'identitySignUp', 'confirmPassword', 'twoFactorChallenge'];

const absolute = (url = '') => (/^https?:\/\//.test(url) ? url : undefined);

/** With `pages: false` our pages are the front end's. A provider sends the browser to the API, which may be on another origin. */
@Injectable()
export class FrontEnd {
  constructor(
    private readonly settings: Settings,
    private readonly users: AccountUsers,
    private readonly urls: Urls,
    private readonly providers: IdentityProviders,
  ) {}

  /** Where the front end has the page that `Urls` puts at `path`. Any other path stays as it is. */
  async locate(path: string, provider: string): Promise<string> {
    if (this.settings.hasPages) return path;
    const { loginUrl, homeUrl = '/' } = this.users.guard;
    const names = Object.keys(this.settings.paths) as PathName[];
    const page = names.find((name) => PAGES.includes(name) && this.urls.to(name) === path);
    if (page === 'login' && absolute(loginUrl)) return loginUrl!;
    if (!page && !(homeUrl === '/' && path === this.urls.home)) return path;
    const named = absolute(loginUrl) ?? absolute(homeUrl);
    const { appUrl } = this.urls;
    // Without what `appUrl` puts before a path, since that is the API's.
    const own = page && path !== loginUrl ? this.settings.paths[page] : path;
    if (named && new URL(named).origin !== appUrl?.origin) return new URL(own, named).href;
    if (!appUrl || !this.providers.has(provider)) return path;
    const api = new URL(await this.providers.social.callbackUrl(provider));
    return api.origin === appUrl.origin ? path : new URL(path, appUrl).href;
  }
}
