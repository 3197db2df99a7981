import { defineFeature } from '../../core/definition/feature.js';
import { confirmationRoutes } from './confirmation.flow.js';
import { PasswordConfirmation } from './password-confirmation.js';
import { en, ja } from './texts.js';

export const confirmation = defineFeature('confirmation', {
  default: 'always',
  paths: { confirmedPasswordStatus: '/user/confirmed-password-status' },
  pages: ['confirmPassword', 'confirmIdentity'],
  offers: ['waysToConfirm'],
  texts: { en, ja },
  routes: confirmationRoutes,
  exports: [PasswordConfirmation],
});
