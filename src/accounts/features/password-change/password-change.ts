import { Injectable } from '@nestjs/common';
import { AuthEvents } from '../../../index.js';
import { Access } from '../../core/logins/access.js';
import { Clients } from '../../core/logins/clients.js';
import { Confirmation } from '../../core/logins/confirmation.js';
import { readInput } from '../../core/http/input.js';
import { Mailer } from '../../core/mail/mailer.js';
import { AccountUsers } from '../../core/users/account-users.js';
import { refuseIfAny } from '../../core/definition/errors.js';
import { PasswordPolicy } from '../../core/users/password-policy.js';
import { ServiceCalls } from '../../core/texts/service-calls.js';
import { WaysIn } from '../../core/logins/ways-in.js';

/** Injectable with `passwordChange` on. */
@Injectable()
export class PasswordChange {
  /** @internal */
  constructor(
    private readonly users: AccountUsers,
    private readonly access: Access,
    private readonly clients: Clients,
    private readonly policy: PasswordPolicy,
    private readonly confirmation: Confirmation,
    private readonly mailer: Mailer,
    private readonly ways: WaysIn,
    private readonly events: AuthEvents,
    private readonly calls: ServiceCalls,
  ) {}

  /**
   * Changes the password of the user who made this request, ends their other logins, and tells them. Throws a 422 for
   * a field that is refused. A user who has no password yet needs a confirmed identity in place of `current`.
   */
  change(current: string | undefined, password: string, confirmation = password): Promise<void> {
    const input = readInput({ current_password: current, password, password_confirmation: confirmation });
    return this.calls.run(async (t) => {
      const user = await this.access.user();
      await this.users.guard.assertNotImpersonating('changePassword');
      const isFirst = !(await this.ways.hasPassword(user));
      if (isFirst) await this.confirmation.demand(user);
      refuseIfAny({
        current_password: isFirst || input.current_password ? undefined : 'error.required',
        password: await this.policy.problemWith(input, await this.users.namesOf(user), t),
      });
      if (!isFirst) await this.confirmation.check(input, 'current_password');
      const store = () => this.clients.current.guard.changePassword(user, input.password!);
      await (isFirst ? this.events.because('setPassword', user, store) : store());
      this.mailer.notify(isFirst ? 'passwordSet' : 'passwordChanged', user);
      await this.users.emit('passwordChanged', user, isFirst ? { action: 'setPassword' } : {});
    });
  }
}
