import { defineFeature } from '../../core/definition/feature.js';
import { AccountDeletion } from './account-deletion.js';
import { DeletionNotes } from './deletion-notes.js';
import { deletionRoutes } from './deletion.flow.js';
import { en, ja } from './texts.js';
import { UnfinishedDeletions } from './unfinished-deletions.js';

export const deletion = defineFeature('deletion', {
  default: 'off',
  paths: { user: '/user', deleteAccount: '/user/delete' },
  pages: ['deleteAccount'],
  texts: { en, ja },
  routes: deletionRoutes,
  providers: [DeletionNotes, UnfinishedDeletions],
  exports: [AccountDeletion],
  tab: { pages: ['deleteAccount'], path: 'deleteAccount', label: 'nav.deleteAccount', group: 'end' },
});
