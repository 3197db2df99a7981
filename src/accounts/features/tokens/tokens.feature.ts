import { defineFeature } from '../../core/definition/feature.js';
import { en, ja } from './texts.js';
import { TokenClients } from './token-clients.js';
import { tokenRoutes } from './tokens.flow.js';

export const tokens = defineFeature('tokens', {
  default: 'off',
  paths: { token: '/token', refreshToken: '/token/refresh' },
  texts: { en, ja },
  errors: { invalid_grant: 401 },
  needs: ['username'],
  routes: tokenRoutes,
  providers: [TokenClients],
  fallbackGuard: ({ tokens }) => (tokens || undefined)?.guard,
});
