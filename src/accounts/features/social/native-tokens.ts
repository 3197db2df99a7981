import { randomBytes } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { Keyring, type Records } from '../../../index.js';
import type { SocialUser } from '../../../social/index.js';
import type { Reply } from '../../core/definition/action.js';
import { Clients } from '../../core/logins/clients.js';
import { AccountRecords } from '../../core/records/account-records.js';
import { refuseIfAny } from '../../core/definition/errors.js';
import { openJson, sealJson } from '../../core/records/sealed-json.js';
import { sha256 } from '../../core/records/secrets.js';
import { IdentityLogins } from './identity-logins.js';
import { IdentityProviders } from './identity-providers.js';
import { refusal } from './refusal.js';

const PURPOSE = 'identity-nonce-v1';
const COOKIE = 'identity_nonce';
const NONCE_LIFETIME = 15 * 60_000;
/** We cannot tell when an access token expires, and GitHub's never do. */
const ACCESS_TOKEN_MEMORY = 365 * 24 * 60 * 60_000;

interface Issued {
  provider: string;
  nonce: string;
  expiresAt: number;
}

/**
 * Takes the token that a provider's SDK gave an app, once. An ID token must hold a nonce that this client was given,
 * so a copy is of no use to another. An access token can hold none, so we remember that it was used.
 */
@Injectable()
export class NativeTokens {
  readonly #used: Records<object>;

  constructor(
    private readonly providers: IdentityProviders,
    private readonly logins: IdentityLogins,
    private readonly clients: Clients,
    private readonly keys: Keyring,
    records: AccountRecords,
  ) {
    this.#used = records.openOwnerless('identity_token');
  }

  issueNonce(provider: string): string {
    const issued = {
      provider,
      nonce: randomBytes(32).toString('hex'),
      expiresAt: Date.now() + NONCE_LIFETIME,
    };
    const sealed = sealJson(this.keys, PURPOSE, issued);
    this.clients.current.cookies.setOwnCookie(COOKIE, sealed, issued.expiresAt);
    return issued.nonce;
  }

  /** Uses the token up, and hands its identity to `act`. */
  async use(name: string, token = '', act: (identity: SocialUser) => Promise<Reply>): Promise<Reply> {
    refuseIfAny({ token: token ? undefined : 'error.required' });
    const nonce = token.split('.').length === 3 ? this.#nonceFor(name) : undefined;
    return this.logins.attempt(name, async () => {
      const identity = await this.providers.social.userFromToken(name, token, { nonce });
      const isIdToken = 'iss' in identity.raw && 'exp' in identity.raw;
      if (isIdToken && !nonce) throw refusal('identity_expired');
      // An access token may have the form of a JWT too. Anybody could get a new nonce to send it with.
      const isBound = nonce !== undefined && isIdToken && 'nonce' in identity.raw;
      const expiresAt = Date.now() + (isBound ? 2 * NONCE_LIFETIME : ACCESS_TOKEN_MEMORY);
      const isFirst = await this.#used.create({
        id: sha256(isBound ? nonce : token),
        owner: null,
        value: {},
        expiresAt,
      });
      this.clients.current.cookies.clearOwnCookie(COOKIE);
      if (!isFirst) throw refusal('identity_expired');
      return act(identity);
    });
  }

  #nonceFor(name: string): string | undefined {
    const sealed = this.clients.current.cookies.ownCookie(COOKIE);
    const issued = openJson<Issued>(this.keys, PURPOSE, sealed);
    return issued?.provider === name && issued.expiresAt > Date.now() ? issued.nonce : undefined;
  }
}
