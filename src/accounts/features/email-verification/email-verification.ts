import { Injectable, type OnApplicationBootstrap } from '@nestjs/common';
import { bookkeeping } from '../../../internal.js';
import { Hooks } from '../../core/users/hooks.js';
import { Access } from '../../core/logins/access.js';
import { Urls } from '../../core/urls/urls.js';
import { MailLimits } from '../../core/mail/mail-limits.js';
import { Mailer } from '../../core/mail/mailer.js';
import { AccountUsers } from '../../core/users/account-users.js';
import { AddressProof, type NewPassword } from '../../core/logins/address-proof.js';
import { AccountsException, FormException, refuseIfAny } from '../../core/definition/errors.js';
import { PasswordPolicy } from '../../core/users/password-policy.js';
import { asText, ServiceCalls } from '../../core/texts/service-calls.js';
import type { Count } from '../../core/limits/throttle.js';
import type { Translate } from '../../core/definition/translate.js';
import { SignUpCookie } from './sign-up-cookie.js';
import { UnprovedAccounts } from './unproved-accounts.js';
import { VerificationLinks, type OpenedLink } from './verification-links.js';
import { VerifiedState } from './verified-state.js';

/** Injectable with `emailVerification` on. */
@Injectable()
export class EmailVerification implements OnApplicationBootstrap {
  /** @internal */
  constructor(
    private readonly users: AccountUsers,
    private readonly state: VerifiedState,
    private readonly unproved: UnprovedAccounts,
    private readonly links: VerificationLinks,
    private readonly proof: AddressProof,
    private readonly policy: PasswordPolicy,
    private readonly mailer: Mailer,
    private readonly calls: ServiceCalls,
    private readonly access: Access,
    private readonly urls: Urls,
    private readonly limits: MailLimits,
    private readonly hooks: Hooks,
    cookie: SignUpCookie,
  ) {
    proof.verifier = {
      isUnproved: async (user) => (await unproved.markOf(user)) !== null,
      ownHash: (user) => cookie.currentHashOf(user),
      refuse: () => this.refuse(),
    };
    hooks.owed.add(async (user) => (user && !(await this.isVerified(user)) ? 'verify_email' : undefined));
    hooks.addressProved.add(async (user) => {
      if (!(await this.isVerified(user))) await this.markVerified(user);
    });
  }

  onApplicationBootstrap(): Promise<void> {
    return this.state.assertUsable();
  }

  async isVerified(user: object): Promise<boolean> {
    return this.state.read(user);
  }

  async markVerified(user: object): Promise<void> {
    await this.state.write(user);
    await this.unproved.unmark(user);
    await this.users.emit('verified', user);
  }

  /** Mails a link. Gives `false` if no mail will go, as beyond `throttle.mails`. It never rejects, and need not be awaited. */
  send(user: object): Promise<boolean> {
    return this.mailer.sendAndTell(
      'verifyEmail',
      user,
      async (draft) =>
        (await this.limits.allowsWithoutPause(this.limitOf(user), draft)) && this.links.issue(draft, user),
    );
  }

  /** Looks at a link without using it up. `null` if it does not work. */
  async check(token: string): Promise<{ email: string; needsPassword: boolean } | null> {
    const link = await this.links.open(asText(token));
    return link && { email: link.email, needsPassword: link.replacesPassword && !link.ownHash };
  }

  /**
   * Uses a link, gives its user, and logs nobody in. Throws a 422: `invalid_link`, or `password_required` where two
   * people have signed up with the address and this browser is not known as either. Then pass a new `password`.
   */
  async verify(token: string, password?: string, confirmation = password): Promise<object> {
    return (await this.use(token, password, confirmation)).user;
  }

  /** @internal `verify`. With `keepsFirstValues`, a second sign-up typed something that the account has not got. */
  use(
    token: string,
    password?: string,
    confirmation?: string,
  ): Promise<{ user: object; keepsFirstValues: boolean }> {
    return this.calls.run(async (t) => {
      const dead = new FormException({ token: 'error.link' }, 'invalid_link');
      const link = await this.links.open(asText(token));
      if (!link) throw dead;
      const next = await this.#passwordFor(link, asText(password), asText(confirmation), t);
      let { user } = link;
      const spent = await link.spend(async () => {
        if (next) user = await this.proof.handOver(user, next);
        else {
          await this.links.voidAll(user);
          if (!(await this.isVerified(user))) await this.markVerified(user);
        }
      });
      if (!spent) throw dead;
      // Outside the browser that made it, a sign-up with another password may be a stranger's.
      const isOwn = !link.replacesPassword || link.ownHash !== undefined;
      const corrected =
        link.input &&
        (await bookkeeping("Storing a second sign-up's values", () =>
          this.#correct(user, link.input!, isOwn),
        ));
      return corrected ?? { user, keepsFirstValues: link.input !== undefined };
    });
  }

  /** @internal What `throttle.mails` counts this user's links by. */
  limitOf(user: object): string {
    return `verify:${this.users.guard.accountId(user)}`;
  }

  /** @internal For a caller that has asked the limits. Its `counts` are given back if the mail is given up. */
  sendCounted(user: object, counts?: Count[]): void {
    this.mailer.send('verifyEmail', user, (draft) => {
      draft.adopt({ counts });
      return this.links.issue(draft, user);
    });
  }

  /** @internal A browser is sent to verify its address; a script gets 403. */
  async refuse(): Promise<never> {
    const status = await this.access.detour(this.urls.to('verifyEmail'));
    throw new AccountsException('email_not_verified', 'Your e-mail address is not verified.', { status });
  }

  async #correct(given: object, input: Record<string, string>, isOwn: boolean) {
    const { users } = this;
    if (isOwn) await this.hooks.signUpCorrected.run(given, input);
    const user = (await users.guard.deserializeUser(users.guard.serializeUser(given))) ?? given;
    for (const [name, value] of Object.entries(input)) {
      const stored = name === 'email' ? undefined : await users.read(user, name);
      if (typeof stored === 'string' && stored.trim() !== value.trim())
        return { user, keepsFirstValues: true };
    }
    return { user, keepsFirstValues: false };
  }

  async #passwordFor(
    { user, replacesPassword, ownHash }: OpenedLink,
    password: string,
    confirmation: string,
    t: Translate,
  ): Promise<NewPassword | undefined> {
    if (!replacesPassword) return undefined;
    if (!password && ownHash) return { hash: ownHash };
    if (!password) throw new FormException({ password: 'error.passwordNeeded' }, 'password_required');
    const input = { password, password_confirmation: confirmation };
    refuseIfAny({ password: await this.policy.problemWith(input, await this.users.namesOf(user), t) });
    return { password };
  }
}
