import { defineFeature } from '../../core/definition/feature.js';
import { apiTokenRoutes } from './api-tokens.flow.js';
import { ApiTokens } from './api-tokens.js';
import { css } from './api-tokens.page.js';
import { en, ja } from './texts.js';

export const apiTokens = defineFeature('apiTokens', {
  default: 'off',
  paths: { apiTokens: '/user/api-tokens' },
  pages: ['apiTokens'],
  texts: { en, ja },
  errors: { unknown_token: 404 },
  routes: apiTokenRoutes,
  exports: [ApiTokens],
  tab: { pages: ['apiTokens'], path: 'apiTokens', label: 'nav.apiTokens', group: 'access' },
  css,
});
