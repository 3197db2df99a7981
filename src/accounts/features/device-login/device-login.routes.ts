import { routesOf } from '../../contract.js';
import { DeviceLoginFlow } from './device-login.flow.js';

const byCode = {
  path: 'deviceLogin',
  form: 'showDevice',
  throttled: 'user_code',
  fields: { user_code: 'string' },
} as const;

export const deviceLoginRoutes = routesOf(DeviceLoginFlow, {
  requestDeviceCode: {
    method: 'POST',
    path: 'deviceCode',
    access: 'anyone',
    crossSite: true,
    throttled: 'client_id',
    summary: 'Begin a device login',
    fields: { 'client_id?': 'string' },
    answers: {
      200: {
        device_code: 'string',
        user_code: 'string',
        verification_uri: 'string',
        verification_uri_complete: 'string',
        expires_in: 'number',
        interval: 'number',
      },
    },
  },
  showDevice: {
    ...byCode,
    method: 'GET',
    access: 'user',
    summary: 'Show the device that has this code',
    answers: {
      200: {
        userCode: 'string',
        clientId: 'string | null',
        userAgent: 'string | null',
        ip: 'string | null',
        elsewhere: 'boolean',
        askedAt: 'date',
      },
    },
    errors: ['invalid_code'],
  },
  approveDevice: {
    ...byCode,
    method: 'POST',
    access: 'confirmed',
    changesCredential: true,
    summary: 'Let that device log in',
    answers: { 204: null },
    errors: ['invalid_code'],
  },
  refuseDevice: {
    ...byCode,
    method: 'DELETE',
    access: 'confirmed',
    summary: 'Refuse that device',
    answers: { 204: null },
    errors: ['invalid_code'],
  },
});
