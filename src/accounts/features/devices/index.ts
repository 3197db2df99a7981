import type { LoginInfo } from '../../../index.js';
import type { en } from './texts.js';

declare module '../../core/registry.js' {
  interface FeatureOptions {
    /** Default `true`. */
    devices?: boolean;
  }
  interface PageData {
    /** We always set `hasPassword`. It is optional only for apps that build this page's data themselves. */
    devices: { devices: LoginInfo[]; username: string; hasPassword?: boolean };
  }
  interface FeatureNames {
    devices: {
      paths: 'devices';
      actions: 'revokeDevice' | 'logoutOtherDevices';
      errors: 'unknown_device';
      texts: keyof typeof en;
    };
  }
}
