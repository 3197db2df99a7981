import { defineFeature } from '../../contract.js';
import { DeviceCodes } from './device-codes.js';
import { deviceGrant } from './device-grant.js';
import { css } from './device-login.pages.js';
import { deviceLoginRoutes } from './device-login.routes.js';
import { DeviceRequests } from './device-requests.js';
import { en, ja } from './texts.js';

export const deviceLogin = defineFeature('deviceLogin', {
  default: 'off',
  paths: { deviceLogin: '/device', deviceCode: '/device/code' },
  pages: ['deviceLogin', 'deviceApproval'],
  texts: { en, ja },
  limits: { deviceCodes: [60, '10m'], userCodes: [10, '15m'], userCodesByAddress: [30, '15m'] },
  events: ['deviceApproved', 'deviceRefused'],
  needs: ['appUrl'],
  routes: deviceLoginRoutes,
  grants: { 'urn:ietf:params:oauth:grant-type:device_code': deviceGrant },
  providers: [DeviceCodes, DeviceRequests],
  css,
});
