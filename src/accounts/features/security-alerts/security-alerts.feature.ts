import { defineFeature } from '../../core/definition/feature.js';
import { SecurityAlerts } from './security-alerts.js';
import { SeenDevices } from './seen-devices.js';
import { en, ja } from './texts.js';

export const securityAlerts = defineFeature('securityAlerts', {
  default: 'off',
  needs: ['mail', 'email'],
  texts: { en, ja },
  providers: [SecurityAlerts, SeenDevices],
});
