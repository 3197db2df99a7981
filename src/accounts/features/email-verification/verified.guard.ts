import { Injectable, Optional, type CanActivate, type ExecutionContext } from '@nestjs/common';
import { Access } from '../../core/http/access.js';
import { misconfigured } from '../../core/settings/checks.js';
import { EmailVerification } from './email-verification.js';

/** Admits a user whose address is verified. A browser is sent to verify it; a script gets 403. */
@Injectable()
export class VerifiedGuard implements CanActivate {
  /** @internal */
  constructor(
    private readonly access: Access,
    @Optional() private readonly verification: EmailVerification,
  ) {
    if (!verification)
      throw misconfigured('emailVerification', 'is off, but a route uses VerifiedGuard. Set it to true.');
  }

  async canActivate(context?: ExecutionContext): Promise<boolean> {
    const { verification } = this;
    return (await verification.isVerified(await this.access.admittedUser(context))) || verification.refuse();
  }
}
