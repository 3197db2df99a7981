import { Inject, Optional, type OnModuleInit } from '@nestjs/common';
import { logger } from '../definition/errors.js';
import { Access } from './access.js';

const NO_MODULE =
  'A route guard of nestjs-gatehouse/accounts refuses every request, because this app has no AccountsModule. ' +
  'Import AccountsModule.forRoot(), or in a test replace the guard with overrideGuard().';

/** What our route guards share. All that they inject is optional, so that a controller's unit test compiles without us. */
export abstract class AccountsGuard implements OnModuleInit {
  /** @internal */ @Optional() @Inject(Access) private readonly injectedAccess?: Access;

  onModuleInit(): void {
    if (Access.isReal(this.injectedAccess)) this.checkSetUp?.();
    else logger.warn(NO_MODULE);
  }

  /** @internal Ask for it before using anything else that was injected. */
  protected get accountsAccess(): Access {
    if (Access.isReal(this.injectedAccess)) return this.injectedAccess;
    throw new Error(NO_MODULE);
  }

  /** @internal Throws to stop start-up. */
  protected checkSetUp?(): void;
}
