import { Injectable, Optional } from '@nestjs/common';
import { addressGroup, AuthStore } from '../../../index.js';
import type { SocialUser } from '../../../social/index.js';
import type { ActionContext, Reply } from '../../core/http/action.js';
import { Clients } from '../../core/http/clients.js';
import { Confirmation } from '../../core/http/confirmation.js';
import { AccountUsers } from '../../core/support/account-users.js';
import { addressKey } from '../../core/support/email-address.js';
import { replyIfPaused } from '../../core/support/errors.js';
import { NameLocks } from '../../core/support/name-locks.js';
import { Throttle } from '../../core/support/throttle.js';
import { WaysIn } from '../../core/support/ways-in.js';
import { EmailVerification } from '../email-verification/email-verification.js';
import { Identities } from './identities.js';
import { IdentityProviders } from './identity-providers.js';
import { IdentitySignUps } from './identity-sign-ups.js';
import { codeOf, refusal } from './refusal.js';
import { identityId, StoredIdentities } from './stored-identities.js';

/** What follows once a provider has said who the visitor is, whether at a callback or in a native app's token. */
@Injectable()
export class IdentityLogins {
  readonly #locks: NameLocks;

  constructor(
    private readonly users: AccountUsers,
    private readonly providers: IdentityProviders,
    private readonly stored: StoredIdentities,
    private readonly identities: Identities,
    private readonly signUps: IdentitySignUps,
    private readonly clients: Clients,
    private readonly confirmation: Confirmation,
    private readonly ways: WaysIn,
    private readonly throttle: Throttle,
    store: AuthStore,
    @Optional() private readonly verification?: EmailVerification,
  ) {
    this.#locks = new NameLocks(store);
  }

  /** Runs `work`, which calls the provider. Only failures count towards the limit. */
  async ask<T>(name: string, work: () => Promise<T>): Promise<T> {
    const refund = await this.throttle.take('identityAttempts', addressGroup(this.users.request.ip));
    const answer = await work().catch(async (error: unknown) => {
      const code = codeOf(error);
      if (code === 'provider_refused') await this.#reportFailure(name);
      // These call no provider, and with Strict cookies every login begins with the first.
      if (code === 'invalid_state' || code === 'provider_cancelled') await refund();
      throw error;
    });
    await refund().catch(() => undefined);
    return answer;
  }

  /**
   * Logs in, or signs up. It never confirms the login, since a provider may let a browser through without asking
   * its user anything.
   */
  async logIn(identity: SocialUser, remember: boolean, context: ActionContext): Promise<Reply> {
    const known = await this.#logInKnown(identity, remember);
    if (known) return known;
    // Two tabs may bring the same new identity. The second waits, and then finds the first one's account.
    return this.#locks.ofUsername(`identity ${identityId(identity)}`, async () => {
      await this.#linkByEmail(identity);
      const linked = await this.#logInKnown(identity, remember);
      if (linked) return linked;
      // Somebody who is logged in has an account, and has not asked for another.
      if (!this.signUps.isOn || (await this.clients.current.guard.user())) return this.#refuse(identity);
      return this.signUps.begin(identity, remember, context);
    });
  }

  /** A provider that cannot show a fresh login is weaker than a password, so it serves only those who have none. */
  async mayConfirm(user: object, name: string): Promise<boolean> {
    return this.providers.social.provesFreshLogin(name) || !(await this.ways.hasPassword(user));
  }

  async confirm(user: object, identity: SocialUser): Promise<Reply> {
    if (!(await this.stored.isOf(user, identity))) return this.#refuse(identity);
    if (!(await this.mayConfirm(user, identity.provider))) throw refusal('identity_not_fresh');
    const redirect = this.clients.current.intended();
    await this.confirmation.accept(user);
    return { status: 201, redirect };
  }

  async #logInKnown(identity: SocialUser, remember: boolean): Promise<Reply | undefined> {
    const linked = await this.stored.get(identity);
    if (!linked) return undefined;
    // A user whom the provider's scope hides must not get a new account instead.
    const user = (await this.stored.userOf(linked)) ?? (await this.#refuse(identity));
    await this.stored.refresh(linked, identity);
    const reply = await this.clients.current.login(user, remember).catch(replyIfPaused);
    return { ...reply, json: reply.json ?? { two_factor: false } };
  }

  async #linkByEmail(identity: SocialUser): Promise<void> {
    const { provider, email, emailVerified } = identity;
    if (!email || !emailVerified || !this.providers.linksByEmail(provider)) return;
    const user = await this.users.findBy('email', email);
    if (!user || !(await this.verification!.isVerified(user))) return;
    // A look-up also finds what only looks alike, to a collation or after normalising, and that is another mailbox.
    const isPlain = email === email.normalize('NFKC');
    if (!isPlain || addressKey(await this.users.emailOf(user)) !== addressKey(email)) return;
    // Another identity of the same issuer means that the address has changed hands there.
    if ((await this.stored.of(user)).some(({ value }) => value.issuer === identity.issuer)) return;
    await this.identities.link(user, identity);
  }

  async #refuse({ provider }: SocialUser): Promise<never> {
    await this.#reportFailure(provider);
    throw refusal('identity_not_linked');
  }

  #reportFailure(identityProvider: string): Promise<void> {
    return this.users.emit('failed', undefined, { credentials: {}, identityProvider });
  }
}
