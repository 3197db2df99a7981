import type { Type } from '@nestjs/common';
import type { FieldOptions } from '../../core/definition/page.js';
import type { Registration, RegistrationOptions } from './options.js';
import type { en } from './texts.js';

export type { NewUser, Registration, RegistrationOptions } from './options.js';
export { SignUp } from './sign-up.js';

declare module '../../contract.js' {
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
      errors: 'invitation_required';
      slots: 'waysToSignUp';
      texts: keyof typeof en;
      requiredTexts:
        | 'login.noAccount'
        | 'login.register'
        | 'register.title'
        | 'register.submit'
        | 'register.hasAccount'
        | 'notice.checkInbox'
        | 'notice.registered'
        | 'mail.alreadyRegistered.subject'
        | 'mail.alreadyRegistered.body'
        | 'mail.alreadyRegistered.action';
    };
  }
}
