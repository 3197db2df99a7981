import { Injectable, type CanActivate, type ExecutionContext } from '@nestjs/common';
import { Access } from '../../core/http/access.js';
import { Confirmation } from '../../core/http/confirmation.js';

/** Admits a user who has lately confirmed their password. A browser is asked for it; a script gets 423. */
@Injectable()
export class PasswordConfirmedGuard implements CanActivate {
  /** @internal */
  constructor(
    private readonly access: Access,
    private readonly confirmation: Confirmation,
  ) {}

  async canActivate(context?: ExecutionContext): Promise<boolean> {
    await this.confirmation.demand(await this.access.admittedUser(context));
    return true;
  }
}
