import { defineFeature } from '../../core/definition/feature.js';
import { PasswordReset } from './password-reset.js';
import { resetRoutes } from './reset.flow.js';
import { forgotLink } from './reset.pages.js';
import { en, ja } from './texts.js';

export const passwordReset = defineFeature('passwordReset', {
  default: 'off',
  paths: { forgotPassword: '/forgot-password', resetPassword: '/reset-password' },
  pages: ['forgotPassword', 'resetPassword'],
  links: ['resetPassword'],
  events: ['passwordResetSent'],
  texts: { en, ja },
  needs: ['mail', 'email', 'updatePassword'],
  routes: resetRoutes,
  exports: [PasswordReset],
  slots: { loginHelp: forgotLink },
});
