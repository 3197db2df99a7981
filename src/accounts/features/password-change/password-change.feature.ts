import { defineFeature } from '../../core/definition/feature.js';
import { PasswordChange } from './password-change.js';
import { passwordRoutes } from './password.flow.js';
import { en, ja } from './texts.js';

export const passwordChange = defineFeature('passwordChange', {
  default: 'on',
  paths: { password: '/user/password' },
  pages: ['changePassword', 'setPassword'],
  offers: ['passwordAdvice'],
  texts: { en, ja },
  needs: ['updatePassword'],
  routes: passwordRoutes,
  exports: [PasswordChange],
  tab: {
    pages: ['changePassword', 'setPassword'],
    path: 'password',
    label: 'nav.password',
    group: 'loggingIn',
  },
});
