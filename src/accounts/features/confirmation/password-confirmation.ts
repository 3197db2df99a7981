import { Injectable } from '@nestjs/common';
import { Access } from '../../core/logins/access.js';
import { Confirmation } from '../../core/logins/confirmation.js';
import { asText, ServiceCalls } from '../../core/texts/service-calls.js';

/** For an app's own confirmation route. It speaks of the login that made this request, and throws a 401 for a guest. */
@Injectable()
export class PasswordConfirmation {
  /** @internal */
  constructor(
    private readonly access: Access,
    private readonly confirmation: Confirmation,
    private readonly calls: ServiceCalls,
  ) {}

  /** Opens `PasswordConfirmedGuard` for `confirmationTimeout`. Throws a 422 for a wrong password. */
  confirm(password: string): Promise<void> {
    return this.calls.run(async () => {
      const user = await this.access.user();
      await this.confirmation.check({ password: asText(password) }, 'password');
      await this.confirmation.mark(user);
    });
  }

  /** For an app that has checked the user's identity in a way of its own. */
  async markConfirmed(): Promise<void> {
    await this.confirmation.accept(await this.access.user());
  }

  async isConfirmed(): Promise<boolean> {
    return this.confirmation.isConfirmed(await this.access.user());
  }
}
