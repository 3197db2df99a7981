import { Injectable, Optional, type CanActivate } from '@nestjs/common';
import { misconfigured } from '../config/checks.js';
import { Access } from '../http/access.js';
import { Urls } from '../http/urls.js';
import { AccountsException } from '../support/errors.js';
import { EmailVerification } from './email-verification.js';

/** Admits a user whose address is verified. A browser is sent to verify it; a script gets 403. */
@Injectable()
export class VerifiedGuard implements CanActivate {
  /** @internal */
  constructor(
    private readonly access: Access,
    private readonly urls: Urls,
    @Optional() private readonly verification: EmailVerification,
  ) {
    if (!verification)
      throw misconfigured('emailVerification', 'is off, but a route uses VerifiedGuard. Set it to true.');
  }

  async canActivate(): Promise<boolean> {
    if (await this.verification.isVerified(await this.access.admittedUser())) return true;
    const status = await this.access.detour(this.urls.to('verifyEmail'));
    throw new AccountsException('email_not_verified', 'Your e-mail address is not verified.', { status });
  }
}
