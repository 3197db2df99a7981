import { Injectable, type CanActivate } from '@nestjs/common';
import { Access } from '../http/access.js';
import { PasswordConfirmation } from './password-confirmation.js';

/** Admits a user who has lately confirmed their password. A browser is asked for it; a script gets 423. */
@Injectable()
export class PasswordConfirmedGuard implements CanActivate {
  /** @internal */
  constructor(
    private readonly access: Access,
    private readonly confirmation: PasswordConfirmation,
  ) {}

  async canActivate(): Promise<boolean> {
    await this.confirmation.demand(await this.access.admittedUser());
    return true;
  }
}
