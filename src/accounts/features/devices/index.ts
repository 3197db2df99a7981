import type { LoginInfo } from '../../../index.js';
import type { ListPart } from '../../core/definition/page.js';
import type { en } from './texts.js';

declare module '../../contract.js' {
  interface FeatureOptions {
    /** Default `true`. */
    devices?: boolean;
  }
  interface PageData {
    /** `devices` is the whole list. We always set the last two. They are optional only for apps that build this page's data themselves. */
    devices: { devices: LoginInfo[]; username: string; hasPassword?: boolean; part?: ListPart };
  }
  interface FeatureNames {
    devices: {
      paths: 'devices';
      actions: 'revokeDevice' | 'logoutOtherDevices';
      errors: 'unknown_device';
      texts: keyof typeof en;
      requiredTexts:
        | 'nav.devices'
        | 'devices.title'
        | 'devices.intro'
        | 'devices.unknown'
        | 'devices.current'
        | 'devices.lastSeen'
        | 'devices.logout'
        | 'devices.othersTitle'
        | 'devices.others'
        | 'twoFactor.devices'
        | 'notice.deviceRevoked'
        | 'notice.othersRevoked'
        | 'error.device';
    };
  }
}
