import { defineFeature } from '../../core/definition/feature.js';
import { activityRoutes } from './activity.flow.js';
import { en, ja } from './texts.js';

export const activity = defineFeature('activity', {
  default: 'off',
  paths: { activity: '/user/activity' },
  pages: ['activity'],
  offers: ['passwordAdvice'],
  texts: { en, ja },
  routes: activityRoutes,
  tab: { pages: ['activity'], path: 'activity', label: 'nav.activity', group: 'access' },
  css: `
.activity .badge { flex: none; }
.activity .warning { color: var(--bad); }
`,
});
