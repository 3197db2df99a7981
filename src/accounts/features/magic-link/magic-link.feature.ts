import { defineFeature } from '../../core/definition/feature.js';
import { Assets } from '../../core/pages/assets.js';
import { pageScript } from '../../core/pages/script.js';
import { LoginMails } from './login-mails.js';
import { LoginRequests } from './login-requests.js';
import { magicLinkRoutes } from './magic-link.flow.js';
import { MagicLink } from './magic-link.js';
import { loginButton } from './magic-link.pages.js';
import { en, ja } from './texts.js';

export const magicLink = defineFeature('magicLink', {
  default: 'off',
  paths: { magicLink: '/login/link', loginCode: '/login/code' },
  pages: ['requestLoginLink', 'loginCode', 'loginLink'],
  links: ['magicLink'],
  texts: { en, ja },
  needs: ['mail', 'email'],
  routes: magicLinkRoutes,
  providers: [LoginMails, LoginRequests],
  exports: [MagicLink],
  slots: { waysToLogIn: (page, inject) => loginButton(page, inject(Assets).script('pageScript')) },
  scripts: { pageScript },
});
