import { Inject, Injectable, Optional, type CanActivate, type ExecutionContext } from '@nestjs/common';
import { Admissions } from './admissions.js';

/**
 * Admits a member of the organisation in `organizationId`, else in the header `X-Organization`, else of the login's
 * current one. An outsider gets 404. List it after the guard that says who the user is.
 */
@Injectable()
export class MemberGuard implements CanActivate {
  // Optional, so that a controller's unit test compiles without the feature.
  /** @internal */ @Optional() @Inject(Admissions) private readonly admissions?: Admissions;

  async canActivate(context: ExecutionContext): Promise<boolean> {
    if (Admissions.isReal(this.admissions)) return this.admissions.admit(context);
    throw new Error(
      "MemberGuard refuses every request, because AccountsModule's features lack organizations(). " +
        'Add that, or in a test replace the guard with overrideGuard().',
    );
  }
}
