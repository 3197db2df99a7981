import { Inject, Injectable, Optional, type CanActivate, type ExecutionContext } from '@nestjs/common';
import { AccountsGuard } from '../../core/logins/accounts.guard.js';
import { Confirmation } from '../../core/logins/confirmation.js';

/** Admits a user who has lately confirmed their password. A browser is asked for it; a script gets 423. */
@Injectable()
export class PasswordConfirmedGuard extends AccountsGuard implements CanActivate {
  /** @internal */ @Optional() @Inject(Confirmation) private readonly confirmation!: Confirmation;

  async canActivate(context?: ExecutionContext): Promise<boolean> {
    const user = await this.accountsAccess.admittedUser(context);
    await this.confirmation.demand(user);
    return true;
  }
}
