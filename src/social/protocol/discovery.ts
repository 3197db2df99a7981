import { isLoopback, isSecureUrl } from '../checks.js';
import { unavailable } from '../errors.js';
import type { Http } from './http.js';
import type { Server } from './protocol.js';

const LIFETIME = 60 * 60_000;
const ENDPOINTS = ['authorization_endpoint', 'token_endpoint', 'jwks_uri', 'userinfo_endpoint'];

export type Metadata = Server & {
  jwks_uri: string;
  userinfo_endpoint?: string;
  token_endpoint_auth_methods_supported?: unknown;
};

/** An issuer's metadata. It is fetched at the first login, so that a provider's outage never stops start-up. */
export class Discovery {
  #cached?: { metadata: Promise<Metadata>; until: number };

  constructor(private readonly issuer: string) {}

  get(http: Http): Promise<Metadata> {
    if (!this.#cached || this.#cached.until <= Date.now()) {
      const metadata = this.fetch(http);
      this.#cached = { metadata, until: Date.now() + LIFETIME };
      metadata.catch(() => (this.#cached = undefined));
    }
    return this.#cached.metadata;
  }

  private async fetch(http: Http): Promise<Metadata> {
    const base = this.issuer.replace(/\/$/, '');
    const found = await http.document(`${base}/.well-known/openid-configuration`);
    // Auth0's issuer ends in a slash, which is easily left out of the configuration.
    if (found.issuer !== base && found.issuer !== `${base}/`) {
      const named = JSON.stringify(found.issuer ?? null).slice(0, 200);
      throw unavailable(`the metadata of ${this.issuer} names another issuer, ${named}`);
    }
    for (const name of ENDPOINTS) {
      const url = found[name];
      if (name === 'userinfo_endpoint' && url === undefined) continue;
      // A remote issuer must not send us to a service on this machine.
      if (!isSecureUrl(url) || (isLoopback(url) && !isLoopback(this.issuer))) {
        throw unavailable(`the metadata of ${this.issuer} has no https: URL as ${name}`);
      }
    }
    return found as Metadata;
  }
}
