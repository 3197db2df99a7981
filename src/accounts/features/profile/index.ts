import type { FieldOptions } from '../../core/definition/page.js';
import type { ProfileOptions } from './options.js';
import type { en } from './texts.js';

export type { ProfileOptions } from './options.js';
export { Profile } from './profile.js';

declare module '../../contract.js' {
  interface FeatureOptions {
    profile?: boolean | ProfileOptions;
  }
  interface PageData {
    /** Each field has its `value`. `pendingEmail` is a new address whose link has not been used yet. */
    profile: { fields: FieldOptions[]; email: string; pendingEmail: string | null };
    confirmEmailChange: { token: string; email: string };
  }
  interface FeatureNames {
    profile: {
      paths: 'profile' | 'changeEmail';
      actions: 'updateProfile' | 'changeEmail' | 'cancelEmailChange';
      mails: 'changeEmail' | 'emailInUse' | 'emailChanged';
      links: 'changeEmail';
      texts: keyof typeof en;
    };
  }
}
