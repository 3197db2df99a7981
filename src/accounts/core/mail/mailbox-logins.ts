import { Injectable } from '@nestjs/common';
import type { Reply } from '../definition/action.js';
import { AddressProof } from '../logins/address-proof.js';
import { Clients } from '../logins/clients.js';
import { WaysIn } from '../logins/ways-in.js';
import { sha256 } from '../records/secrets.js';
import { AccountUsers } from '../users/account-users.js';
import { Hooks } from '../users/hooks.js';
import { Mailer } from './mailer.js';

/** What was mailed to the user's address, and works once. */
interface Mailed {
  user: object;
  email: string;
  spend(work: () => Promise<Reply>): Promise<Reply | undefined>;
}

/** Logs in somebody who has shown that they read the user's mailbox, which also proves the address. */
@Injectable()
export class MailboxLogins {
  /** The digest of the address that a request's login will prove. */
  readonly #proving = new WeakMap<object, string>();

  constructor(
    private readonly users: AccountUsers,
    private readonly proof: AddressProof,
    private readonly ways: WaysIn,
    private readonly clients: Clients,
    private readonly hooks: Hooks,
    private readonly mailer: Mailer,
  ) {
    hooks.loginPaused.add(() => {
      const address = this.#proving.get(users.request);
      return address ? { mailedTo: address } : undefined;
    });
    hooks.loginResumed.add(async (user, { mailedTo }) => {
      if (mailedTo && mailedTo === sha256(await users.emailOf(user))) await hooks.addressProved.run(user);
    });
  }

  /** `undefined` if another request has used it. */
  async logIn(mailed: Mailed, remember: boolean): Promise<Reply | undefined> {
    const isUnproved = await this.proof.isUnproved(mailed.user);
    // Such an account gets a new password, which its login must then rest on. So the gates cannot be asked just once.
    if (isUnproved) await this.clients.askGates(mailed.user, remember);
    return mailed.spend(() =>
      isUnproved ? this.takeOver(mailed, remember) : this.proveByLogin(mailed, remember),
    );
  }

  /** Proves the address, and logs nobody in. */
  async prove(user: object, password: string | undefined): Promise<object> {
    if (!(await this.proof.isUnproved(user))) return this.hooks.addressProved.run(user).then(() => user);
    await this.clients.askGates(user);
    if (password === undefined) return (await this.takeAccount(user)).user;
    const tellOwner = () => this.mailer.notify('passwordChanged', user, async () => ({ isProved: true }));
    return this.proof.handOver(user, { password }, tellOwner);
  }

  private async takeAccount(given: object): Promise<{ user: object; hasPassword: boolean }> {
    const tellOwner = () => this.mailer.notify('passwordRemoved', given, async () => ({ isProved: true }));
    const { user, hasPassword } = await this.proof.accept(given, tellOwner);
    if (!hasPassword) await this.ways.noteNoPassword(user);
    return { user, hasPassword };
  }

  private async takeOver(mailed: Mailed, remember: boolean): Promise<Reply> {
    const { user, hasPassword } = await this.takeAccount(mailed.user);
    const reply = await this.ways.logIn(user, remember);
    return hasPassword ? reply : { ...reply, notice: 'notice.passwordRemoved' };
  }

  private proveByLogin({ user, email }: Mailed, remember: boolean): Promise<Reply> {
    this.#proving.set(this.users.request, sha256(email));
    return this.hooks.onceAgreed(
      () => this.hooks.addressProved.run(user),
      () => this.ways.logIn(user, remember),
    );
  }
}
