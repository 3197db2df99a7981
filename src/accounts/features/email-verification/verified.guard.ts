import { Inject, Injectable, Optional, type CanActivate, type ExecutionContext } from '@nestjs/common';
import { AccountsGuard } from '../../core/logins/accounts.guard.js';
import { misconfigured } from '../../core/settings/checks.js';
import { EmailVerification } from './email-verification.js';

/** Admits a user whose address is verified. A browser is sent to verify it; a script gets 403. */
@Injectable()
export class VerifiedGuard extends AccountsGuard implements CanActivate {
  /** @internal */ @Optional() @Inject(EmailVerification) private readonly verification!: EmailVerification;

  async canActivate(context?: ExecutionContext): Promise<boolean> {
    // Again, because Nest calls no hook of a request-scoped subclass.
    this.checkSetUp();
    const user = await this.accountsAccess.admittedUser(context);
    return (await this.verification.isVerified(user)) || this.verification.refuse();
  }

  /** @internal */
  protected override checkSetUp(): void {
    if (!this.accountsAccess.isOn('emailVerification'))
      throw misconfigured('emailVerification', 'is off, but a route uses VerifiedGuard. Set it to true.');
  }
}
