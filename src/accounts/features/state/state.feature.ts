import { defineFeature } from '../../core/definition/feature.js';
import { stateRoutes } from './state.flow.js';

export const state = defineFeature('state', {
  default: 'off',
  paths: { state: '/user/state' },
  routes: stateRoutes,
});
