import { defineFeature } from '../../core/definition/feature.js';
import { registerLink } from './register.page.js';
import { registrationRoutes } from './registration.flow.js';
import { ReusedIds } from './reused-ids.js';
import { SignUpForm } from './sign-up-form.js';
import { SignUp } from './sign-up.js';
import { SignUps } from './sign-ups.js';
import { StoredHash } from './stored-hash.js';
import { en, ja } from './texts.js';

export const registration = defineFeature('registration', {
  default: 'off',
  paths: { register: '/register' },
  pages: ['register'],
  offers: ['waysToSignUp'],
  texts: { en, ja },
  errors: { invitation_required: 403 },
  limits: { signUps: [20, '10m'] },
  needs: ['email'],
  routes: registrationRoutes,
  providers: [ReusedIds, SignUpForm, SignUps, StoredHash],
  exports: [SignUp],
  slots: { loginFooter: (page, inject) => inject(SignUpForm).isOpen && registerLink(page) },
});
