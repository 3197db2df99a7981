import { Injectable, type OnApplicationBootstrap } from '@nestjs/common';
import { Hooks } from '../../core/hooks.js';
import { Access } from '../../core/http/access.js';
import { Urls } from '../../core/http/urls.js';
import { Mailer } from '../../core/mail/mailer.js';
import { AccountUsers } from '../../core/support/account-users.js';
import { AddressProof, type NewPassword } from '../../core/support/address-proof.js';
import { AccountsException, FormException, refuseIfAny } from '../../core/support/errors.js';
import { PasswordPolicy } from '../../core/support/password-policy.js';
import { asText, ServiceCalls } from '../../core/support/service-calls.js';
import type { Translate } from '../../core/texts/translate.js';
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
    hooks: Hooks,
  ) {
    proof.verifier = {
      isUnproved: async (user) => (await unproved.markOf(user)) !== null,
      refuse: () => this.refuse(),
    };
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

  /** Mails a link in the background. */
  send(user: object): void {
    this.sendCounted(user);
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
  verify(token: string, password?: string, confirmation = password): Promise<object> {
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
      return user;
    });
  }

  /** @internal `refund` takes back the caller's count if the mail fails. */
  sendCounted(user: object, refund?: () => Promise<void>): void {
    const refunds = refund ? [refund] : [];
    this.mailer.send('verifyEmail', user, (draft) => {
      draft.refunds.push(...refunds.splice(0));
      return this.links.issue(draft, user);
    });
  }

  /** @internal A browser is sent to verify its address; a script gets 403. */
  async refuse(): Promise<never> {
    const status = await this.access.detour(this.urls.to('verifyEmail'));
    throw new AccountsException('email_not_verified', 'Your e-mail address is not verified.', { status });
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
