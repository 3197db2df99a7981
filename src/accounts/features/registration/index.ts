import type { Type } from '@nestjs/common';
import type { FieldOptions } from '../../core/pages/page.js';
import type { Registration, RegistrationOptions } from './options.js';
import type { en } from './texts.js';

export type { NewUser, Registration, RegistrationOptions } from './options.js';
export { SignUp } from './sign-up.js';

declare module '../../core/registry.js' {
  interface FeatureOptions {
    registration?: RegistrationOptions | Type<Registration> | false;
  }
  interface PageData {
    register: { fields: FieldOptions[]; minLength: number };
  }
  interface FeatureNames {
    registration: {
      paths: 'register';
      actions: 'register';
      mails: 'alreadyRegistered' | 'addressUnavailable';
      limits: 'signUps';
      texts: keyof typeof en;
    };
  }
}
