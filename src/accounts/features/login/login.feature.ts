import { defineFeature } from '../../core/definition/feature.js';
import { EndedLogins } from './ended-logins.js';
import { loginRoutes } from './login.flow.js';
import { en, ja } from './texts.js';

export const login = defineFeature('login', {
  default: 'on',
  pages: ['login', 'backToApp'],
  offers: ['loginHelp', 'waysToLogIn', 'loginFooter'],
  texts: { en, ja },
  errors: { invalid_credentials: 422 },
  needs: ['username'],
  routes: loginRoutes,
  providers: [EndedLogins],
});
