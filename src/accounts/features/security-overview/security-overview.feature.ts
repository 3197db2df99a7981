import { defineFeature } from '../../core/definition/feature.js';
import { overviewRoutes } from './overview.flow.js';
import { overviewLink } from './overview.page.js';
import { en, ja } from './texts.js';

export const securityOverview = defineFeature('securityOverview', {
  default: 'off',
  onWith: ['passwordChange', 'devices', 'twoFactor', 'passkeys', 'social', 'apiTokens', 'activity'],
  paths: { securityOverview: '/user/security-overview' },
  pages: ['securityOverview'],
  offers: ['waysIn'],
  texts: { en, ja },
  routes: overviewRoutes,
  tab: {
    pages: ['securityOverview'],
    path: 'securityOverview',
    label: 'securityOverview.title',
    group: 'top',
  },
  slots: { passwordAdvice: overviewLink },
  css: `
.ways-in li { flex-wrap: wrap; gap: 0.35rem 0.9rem; }
.ways-in div { flex-basis: 14rem; }
`,
});
