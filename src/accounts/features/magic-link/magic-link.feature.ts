import { defineFeature, FeatureHost, parts } from '../../contract.js';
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
  exports: [MagicLink],
  slots: { waysToLogIn: (page, inject) => loginButton(page, inject(FeatureHost).script('pageScript')) },
  scripts: { pageScript: parts.pageScript },
});
