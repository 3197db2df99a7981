import { defineFeature } from '../../core/definition/feature.js';
import { confirmationCodeRoutes, sendButton } from './confirmation-code.flow.js';
import { ConfirmationCodes } from './confirmation-codes.js';
import { en, ja } from './texts.js';

export const confirmationCode = defineFeature('confirmationCode', {
  default: 'off',
  onWith: ['magicLink', 'passkeys', 'social'],
  paths: { confirmationCode: '/user/confirm-code', sendConfirmationCode: '/user/confirm-code/send' },
  pages: ['confirmationCode'],
  texts: { en, ja },
  errors: { code_not_offered: 403 },
  routes: confirmationCodeRoutes,
  providers: [ConfirmationCodes],
  slots: {
    waysToConfirm: async (page, inject) =>
      (await inject(ConfirmationCodes).isOffered(page.user!)) && sendButton(page, 'confirmationCode.send'),
  },
});
