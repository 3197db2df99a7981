import { defineFeature } from '../../core/definition/feature.js';
import { describeRoute } from './describe-route.js';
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
  describeRoute,
  fallbackGuard: ({ tokens }) => (tokens || undefined)?.guard,
});
