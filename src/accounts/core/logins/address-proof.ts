import { randomBytes } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { AuthEvents, AuthService } from '../../../index.js';
import { Hooks } from '../users/hooks.js';
import { Links } from '../records/links.js';
import { AccountUsers } from '../users/account-users.js';

/** What the feature that verifies addresses knows. */
export interface Verifier {
  isUnproved(user: object): Promise<boolean>;
  /** The hash of the password with which this browser signed up for the user's address. */
  ownHash(user: object): Promise<string | undefined>;
  /** Sends the visitor to verify their address. */
  refuse(): Promise<never>;
}

/** A password as typed, or the hash that a sign-up made of one. */
export type NewPassword = { password: string } | { hash: string };

/**
 * Anybody can sign up with any address. Until somebody shows that they read that mailbox, the account is "unproved":
 * it may be a stranger's, so it gets nothing that would outlast a new password.
 */
@Injectable()
export class AddressProof {
  /** Without one, no account is unproved. */
  verifier?: Verifier;

  constructor(
    private readonly users: AccountUsers,
    private readonly auth: AuthService,
    private readonly hooks: Hooks,
    private readonly events: AuthEvents,
  ) {}

  async isUnproved(user: object): Promise<boolean> {
    return (await this.verifier?.isUnproved(user)) ?? false;
  }

  /** The stamp by which a new password voids a link. None while unproved, or a stranger could void each of the owner's links. */
  async stampForLink(user: object): Promise<string | undefined> {
    return (await this.isUnproved(user)) ? undefined : this.users.guard.passwordStamp(user);
  }

  /** Refuses an unproved account, and an impersonator. Call it at each step of adding a factor, a passkey or an identity. */
  async demand(user: object): Promise<void> {
    await this.users.refuseImpersonator('addWayIn');
    if (await this.isUnproved(user)) await this.verifier!.refuse();
  }

  /**
   * The visitor has shown that they read an unproved account's mailbox, as by a mailed login. All earlier access ends.
   * It keeps the password that this browser signed up with; else it has none, and `onRemoved` must tell the owner.
   * Gives the user to log in, since the given object may hold the old hash.
   */
  async accept(user: object, onRemoved: () => void): Promise<{ user: object; hasPassword: boolean }> {
    const hash = await this.verifier?.ownHash(user);
    const next = hash ? this.handOver(user, { hash }) : this.handOver(user, undefined, onRemoved);
    return { user: await next, hasPassword: Boolean(hash) };
  }

  /**
   * Gives the account to the reader of its mailbox: sets their password or removes it, and ends every login, token and link.
   * Second factors stay. `onChanged` runs once the password is stored, even if a later step fails.
   */
  async handOver(user: object, next: NewPassword | undefined, onChanged?: () => void): Promise<object> {
    const { users } = this;
    const action = next ? ('hash' in next ? 'keepPassword' : 'proveAddress') : 'removePassword';
    await this.endAccess(user, action, next, onChanged);
    // Last, so that the account stays unproved for as long as a stranger may still be in it.
    await this.hooks.addressProved.run(user);
    return (await users.guard.deserializeUser(users.guard.serializeUser(user))) ?? user;
  }

  /** `handOver` without the proof. `action` tells the audit log why the password has changed. */
  async endAccess(user: object, action: string, next?: NewPassword, onChanged?: () => void): Promise<void> {
    const { users } = this;
    const guard = this.auth.guard(users.guard.name);
    // Tokens are revoked twice: first so that no failure leaves one beside a new password, then for any issued meanwhile.
    await guard.revokeTokens(user);
    // Also on the way to a given hash, since only this lifts the throttle.
    const password = next && 'password' in next ? next.password : unknownPassword();
    await this.events.because(action, user, () => guard.changePassword(user, password));
    if (next && 'hash' in next && !(await users.updatePassword(user, next.hash)))
      throw new Error('The password was not stored: the user is gone.');
    onChanged?.();
    await guard.logoutEverywhere(user);
    await guard.revokeTokens(user);
    await Links.voidEveryKind(users, user);
  }
}

function unknownPassword(): string {
  return randomBytes(32).toString('base64url');
}
