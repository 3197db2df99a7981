import { Injectable, NotFoundException } from '@nestjs/common';
import { Keyring } from '../../../index.js';
import { Clients } from '../../core/logins/clients.js';
import { Urls } from '../../core/urls/urls.js';
import { AccountUsers } from '../../core/users/account-users.js';
import { AddressProof } from '../../core/logins/address-proof.js';
import { IdentityProviders } from './identity-providers.js';

const PURPOSE = 'identity-link-v1';

/** Why a browser went to the provider. `login` names the login that must still be there when it comes back. */
export type Errand =
  { to: 'login'; remember: boolean } | { to: 'link'; login: string } | { to: 'confirm'; login: string };

/** Gives the provider's page to send a browser to. */
@Injectable()
export class Departures {
  constructor(
    private readonly users: AccountUsers,
    private readonly providers: IdentityProviders,
    private readonly clients: Clients,
    private readonly proof: AddressProof,
    private readonly urls: Urls,
    private readonly keys: Keyring,
  ) {}

  toLogIn(name: string, remember: boolean, email?: string): Promise<string> {
    const params = email && this.providers.takesHint(name) ? { login_hint: email } : undefined;
    return this.#urlFor(name, { to: 'login', remember }, params);
  }

  async toLink(name: string, user: object): Promise<string> {
    await this.proof.demand(user);
    return this.#urlFor(name, { to: 'link', login: await this.clients.loginKey(user) });
  }

  async toConfirm(name: string, user: object): Promise<string> {
    const params = this.providers.social.provesFreshLogin(name) ? { max_age: '0' } : undefined;
    return this.#urlFor(name, { to: 'confirm', login: await this.clients.loginKey(user) }, params);
  }

  /**
   * Our page starts linking with a link, since a policy with `form-action 'self'` stops a form's redirect to the
   * provider. Its key stands in for the CSRF check.
   */
  async ownLinks(user: object): Promise<{ name: string; label: string; url: string }[]> {
    const key = encodeURIComponent(this.keys.sign(PURPOSE, await this.clients.loginKey(user)));
    return this.providers.social
      .providers()
      .map(({ name, label }) => ({ name, label, url: `${this.urls.to('social', name)}/link?key=${key}` }));
  }

  async isOwnLink(user: object, key: unknown): Promise<boolean> {
    return typeof key === 'string' && this.keys.verify(PURPOSE, await this.clients.loginKey(user), key);
  }

  async #urlFor(name: string, data: Errand, params?: Record<string, string>): Promise<string> {
    // A callback could hand its login to nobody.
    if (!this.users.hasSessions) throw new NotFoundException();
    return (await this.providers.social.redirect(name, { data, params })).url;
  }
}
