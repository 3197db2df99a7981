import { Injectable } from '@nestjs/common';
import { Settings } from '../settings/settings.js';
import { AccountUsers } from '../users/account-users.js';
import { AccountsException, FormException, refuseIfAny } from '../definition/errors.js';
import { Access } from './access.js';
import { Clients } from './clients.js';
import { Urls } from '../urls/urls.js';

/** Whether the user has lately shown again who they are, on the login that made this request. */
@Injectable()
export class Confirmation {
  constructor(
    private readonly users: AccountUsers,
    private readonly settings: Settings,
    private readonly clients: Clients,
    private readonly access: Access,
    private readonly urls: Urls,
  ) {}

  async isConfirmed(user: object): Promise<boolean> {
    return (await this.ageOf(user)) !== undefined;
  }

  /** The milliseconds since the user confirmed, if that still counts. */
  async ageOf(user: object): Promise<number | undefined> {
    const age = Date.now() - ((await this.clients.current.confirmedAt(user)) ?? -Infinity);
    return age < this.settings.confirmationTimeout ? age : undefined;
  }

  async demand(user: object, action = 'confirm'): Promise<void> {
    // An impersonator can never confirm, so asking them to would be a dead end.
    await this.users.refuseImpersonator(action);
    if (await this.isConfirmed(user)) return;
    const status = await this.access.detour(this.urls.to('confirmPassword'));
    throw new AccountsException('password_confirmation_required', 'Password confirmation required.', {
      status,
    });
  }

  /** Refuses the form unless `field` holds the current user's password. */
  async check(
    input: Record<string, string>,
    field: string,
    test = (password: string) => this.clients.current.guard.confirmPassword(password),
  ): Promise<void> {
    const password = input[field] ?? '';
    refuseIfAny({ [field]: password ? undefined : 'error.required' });
    if (!(await test(password)))
      throw new FormException({ [field]: 'error.wrongPassword' }, 'wrong_password');
  }

  /** For what a user shows in place of a password. As after a password, a copy of the old cookie gains nothing. */
  async accept(user: object): Promise<void> {
    await this.clients.current.renew?.();
    await this.mark(user);
  }

  /** Call this once `check` has passed. */
  async mark(user: object): Promise<void> {
    await this.users.guard.assertNotImpersonating('confirm');
    return this.clients.current.markConfirmed(user);
  }
}
