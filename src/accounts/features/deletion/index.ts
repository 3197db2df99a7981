import type { Type } from '@nestjs/common';
import type { DeletionOptions } from './account-deletion.js';
import type { en } from './texts.js';

export { AccountDeletion, type DeletionOptions } from './account-deletion.js';

declare module '../../contract.js' {
  interface FeatureOptions {
    deletion?: DeletionOptions | Type<DeletionOptions> | false;
  }
  interface PageData {
    deleteAccount: { username: string };
  }
  interface FeatureNames {
    deletion: {
      paths: 'user' | 'deleteAccount';
      actions: 'deleteAccount';
      mails: 'accountDeleted';
      texts: keyof typeof en;
    };
  }
}
