import { defineFeature } from '../../core/feature.js';
import { BreezeAnswers } from './breeze-answers.js';
import { breezeRoutes } from './breeze.flow.js';

export const breeze = defineFeature('breeze', {
  default: 'off',
  paths: { csrfCookie: '/sanctum/csrf-cookie', currentUser: '/api/user' },
  routes: breezeRoutes,
  providers: [BreezeAnswers],
});
