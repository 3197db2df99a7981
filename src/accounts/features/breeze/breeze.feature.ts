import { defineFeature } from '../../core/definition/feature.js';
import { amend, BreezeAnswers } from './breeze-answers.js';
import { breezeRoutes } from './breeze.flow.js';
import { en, ja } from './texts.js';

export const breeze = defineFeature('breeze', {
  default: 'off',
  paths: { csrfCookie: '/sanctum/csrf-cookie', currentUser: '/api/user' },
  texts: { en, ja },
  routes: breezeRoutes,
  providers: [BreezeAnswers],
  amend,
});
