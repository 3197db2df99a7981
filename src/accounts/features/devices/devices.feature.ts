import { defineFeature } from '../../core/definition/feature.js';
import { deviceRoutes } from './devices.flow.js';
import { devicesLink } from './devices.page.js';
import { en, ja } from './texts.js';

export const devices = defineFeature('devices', {
  default: 'on',
  paths: { devices: '/user/devices' },
  pages: ['devices'],
  texts: { en, ja },
  errors: { unknown_device: 404 },
  routes: deviceRoutes,
  tab: { pages: ['devices'], path: 'devices', label: 'nav.devices', group: 'access' },
  slots: { securityAdvice: devicesLink },
});
