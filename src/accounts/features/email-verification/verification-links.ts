import { Injectable } from '@nestjs/common';
import { Keyring } from '../../../index.js';
import { Clients } from '../../core/logins/clients.js';
import { Urls } from '../../core/urls/urls.js';
import type { Draft } from '../../core/mail/draft.js';
import { Links, type Link } from '../../core/records/links.js';
import type { MailDetails } from '../../core/definition/mail.js';
import { duration } from '../../core/settings/checks.js';
import { Settings } from '../../core/settings/settings.js';
import { AccountRecords } from '../../core/records/account-records.js';
import { AccountUsers } from '../../core/users/account-users.js';
import { openJson, sealJson } from '../../core/records/sealed-json.js';
import { sha256 } from '../../core/records/secrets.js';
import { ServiceCalls } from '../../core/texts/service-calls.js';
import { SentLinks } from './sent-links.js';
import { SignUpCookie } from './sign-up-cookie.js';
import { UnprovedAccounts } from './unproved-accounts.js';
import { readOptions } from './verified-state.js';

const PURPOSE = 'sign-up-input-v1';
/** A form without `fields` takes whatever is sent, and a link must stay small. */
const MAX_VALUES = 20;

/** A link that works, and what it does in this browser. */
export interface OpenedLink extends Link {
  /** The stored password may be a stranger's, so the link sets another and ends all earlier access. */
  replacesPassword: boolean;
  /** The hash of the password that this browser signed up with. Without it, the visitor must choose one. */
  ownHash?: string;
  /** What a second sign-up typed, if this link is that sign-up's. */
  input?: Record<string, string>;
  spend(work: () => Promise<void>): Promise<boolean>;
}

/** The links that verify an address: ordinary ones, and those of a second sign-up for an unproved account. */
@Injectable()
export class VerificationLinks {
  readonly #ordinary: Links;
  /** A kind of their own, since the first release would verify the account and keep the stranger's password. */
  readonly #ofSignUps: Links;
  readonly #lifetime: number;

  constructor(
    settings: Settings,
    private readonly users: AccountUsers,
    private readonly urls: Urls,
    private readonly unproved: UnprovedAccounts,
    private readonly cookie: SignUpCookie,
    private readonly clients: Clients,
    private readonly calls: ServiceCalls,
    private readonly sent: SentLinks,
    private readonly keys: Keyring,
    records: AccountRecords,
  ) {
    this.#lifetime = duration(readOptions(settings).lifetime ?? '60m', 'emailVerification.lifetime');
    this.#ordinary = new Links(records, users, 'verify_link', this.#lifetime);
    this.#ofSignUps = new Links(records, users, 'sign_up_link', this.#lifetime);
  }

  /** `again` is a second sign-up. It has `passwordHash` if it chose another password. */
  async issue(
    draft: Draft,
    user: object,
    again?: { input: Record<string, string>; passwordHash?: string },
  ): Promise<MailDetails> {
    const { input, passwordHash } = again ?? {};
    const typed = input && sealJson(this.keys, PURPOSE, Object.entries(input).slice(0, MAX_VALUES));
    const token = await (passwordHash
      ? this.#ofSignUps.issueFor(draft, user, { detail: sha256(passwordHash), typed })
      : this.#ordinary.issueFor(draft, user, { typed }));
    await this.sent.note(token, user, this.#lifetime);
    return {
      url: this.urls.link('verifyEmail', token, await this.users.emailOf(user)),
      lifetime: this.#lifetime,
    };
  }

  /** Uses nothing up. */
  async open(token: string): Promise<OpenedLink | null> {
    const ordinary = await this.#ordinary.find(token);
    const link = ordinary ?? (await this.#ofSignUps.find(token));
    if (!link) return null;
    const mark = await this.unproved.markOf(link.user);
    const spend = (work: () => Promise<void>) =>
      (ordinary ? this.#ordinary : this.#ofSignUps).spend(link, work);
    const typed = mark && openJson<[string, string][]>(this.keys, PURPOSE, link.entry.value.typed);
    const input = typed ? Object.fromEntries(typed) : undefined;
    if (ordinary) {
      // After a second sign-up the inbox holds links of both, and its owner may well open the stranger's.
      const replacesPassword = Boolean(mark?.contested) && !(await this.#isLoggedIn(link.user));
      const ownHash = replacesPassword ? await this.cookie.currentHashOf(link.user) : undefined;
      return { ...link, spend, replacesPassword, ownHash, input };
    }
    // Once the account is verified, a sign-up has no say in its password.
    if (!mark) return null;
    const hash = this.cookie.hashFor(link.email);
    const ownHash = hash && sha256(hash) === link.entry.value.detail ? hash : undefined;
    return { ...link, spend, replacesPassword: true, ownHash, input };
  }

  async voidAll(user: object): Promise<void> {
    await Promise.all([this.#ordinary.voidAll(user), this.#ofSignUps.voidAll(user)]);
  }

  async #isLoggedIn(user: object): Promise<boolean> {
    const { guard, hasSessions } = this.users;
    if (!this.calls.hasRequest || (!hasSessions && this.clients.current.usesCookies)) return false;
    const current = await this.clients.current.guard.user();
    return current !== null && guard.accountId(current) === guard.accountId(user);
  }
}
