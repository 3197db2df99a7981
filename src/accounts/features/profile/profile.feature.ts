import { defineFeature } from '../../core/definition/feature.js';
import { EmailChanges } from './email-changes.js';
import { ProfileFields } from './profile-fields.js';
import { profileRoutes } from './profile.flow.js';
import { Profile } from './profile.js';
import { en, ja } from './texts.js';

export const profile = defineFeature('profile', {
  default: 'off',
  paths: { profile: '/user/profile-information', changeEmail: '/email/change' },
  pages: ['profile', 'confirmEmailChange'],
  links: ['changeEmail'],
  texts: { en, ja },
  routes: profileRoutes,
  providers: [ProfileFields, EmailChanges],
  exports: [Profile],
  tab: { pages: ['profile'], path: 'profile', label: 'nav.profile', group: 'top' },
});
