import { Injectable } from '@nestjs/common';
import { Keyring, type Records } from '../../../index.js';
import { addressKey } from '../../../internal.js';
import { Urls } from '../../core/urls/urls.js';
import { Links, type Link } from '../../core/records/links.js';
import { MailLimits } from '../../core/mail/mail-limits.js';
import { Mailer } from '../../core/mail/mailer.js';
import { duration, featureOptions } from '../../core/settings/checks.js';
import { Settings } from '../../core/settings/settings.js';
import { AccountRecords } from '../../core/records/account-records.js';
import { AccountUsers } from '../../core/users/account-users.js';
import { AddressProof } from '../../core/logins/address-proof.js';
import { sha256 } from '../../core/records/secrets.js';
import { Throttle } from '../../core/limits/throttle.js';
import { guess, liveCodes, newCode, withNewCode, type StoredCodes } from '../../core/limits/typed-codes.js';
import type { LoginRequest } from './login-requests.js';

const PURPOSE = 'login-code-v1';

/** A code stands for its mail's link, so that using either one uses up both. */
interface StoredCode {
  /** A digest of the code with the client's secret. */
  code: string;
  /** The link's token, encrypted. */
  token: string;
}

/** The links and codes that log in. Each belongs to the request of one client. */
@Injectable()
export class LoginMails {
  readonly lifetime: number;
  readonly links: Links;
  readonly #codes: Records<StoredCodes<StoredCode>>;

  constructor(
    { options }: Settings,
    private readonly users: AccountUsers,
    private readonly mailer: Mailer,
    private readonly throttle: Throttle,
    private readonly limits: MailLimits,
    private readonly urls: Urls,
    private readonly proof: AddressProof,
    private readonly keys: Keyring,
    records: AccountRecords,
  ) {
    const own = featureOptions('magicLink', options.magicLink, ['lifetime']);
    this.lifetime = duration(own.lifetime ?? '10m', 'magicLink.lifetime');
    this.links = new Links(records, users, 'login_link', this.lifetime);
    this.#codes = records.open('login_code');
  }

  /** In the background. The client's earlier mails go on working, until one is used. */
  send(user: object, request: LoginRequest): void {
    const { lifetime } = this;
    const id = sha256(request.secret);
    this.mailer.send('magicLink', user, async (draft) => {
      const email = await this.users.emailOf(user);
      // A database may take "ánn" for "ann". Guesses count by address, so each spelling would get guesses of its own.
      if (addressKey(email) !== addressKey(request.email)) return false;
      draft.asker = id;
      if (!(await this.limits.allows('login', user, draft))) return false;
      const stamp = await this.proof.stampForLink(user);
      const token = await this.links.issueFor(draft, user, { stamp, detail: id });
      const code = newCode();
      const stored = { code: digestOf(request, code), token: this.keys.encrypt(PURPOSE, token) };
      const value = withNewCode(stored, await this.#codes.get(id));
      const owner = this.users.guard.accountId(user);
      await this.#codes.put({ id, owner, value, expiresAt: Date.now() + lifetime });
      return { url: this.urls.link('magicLink', token, email), code, lifetime };
    });
  }

  /** The seconds until `send` would mail again, or 0. It is the same whether or not the address has an account. */
  waitOf({ email, secret }: LoginRequest): Promise<number> {
    return this.limits.waitOfGuest('login', email, sha256(secret));
  }

  isFor({ entry }: Link, request: LoginRequest | undefined): request is LoginRequest {
    return request !== undefined && entry.value.detail === sha256(request.secret);
  }

  /** Throttled. A wrong code takes the same steps, and meets the same limit, whether or not the account exists. */
  findByCode(request: LoginRequest, typed: string | undefined): Promise<Link | null> {
    return guess(this.throttle, `login:${addressKey(request.email)}`, typed, async (code) => {
      const all = liveCodes(await this.#codes.get(sha256(request.secret)));
      const stored = all.find((one) => one.code === digestOf(request, code));
      const token = stored && this.keys.decrypt(PURPOSE, stored.token);
      return token ? this.links.find(token) : null;
    });
  }
}

function digestOf({ secret }: LoginRequest, code: string): string {
  return sha256(`${secret}:${code}`);
}
