import type { Duration } from '../../../index.js';
import type { en } from './texts.js';

/** A device that waits for a user's answer. It has chosen `clientId` and `userAgent` itself. */
export interface WaitingDevice {
  /** Such as `WDJB-MJHT`. */
  userCode: string;
  clientId: string | null;
  userAgent: string | null;
  ip: string | null;
  /** Whether this request comes from another IP address. */
  elsewhere: boolean;
  askedAt: Date;
}

declare module '../../contract.js' {
  interface FeatureOptions {
    /** Logs a command line or a television in, by RFC 8628. It needs `tokens`. A code lasts 10 minutes by default. */
    deviceLogin?: boolean | { lifetime?: Duration };
  }
  interface PageData {
    deviceLogin: object;
    /** `email` is that of the user who is asked, or `''`. */
    deviceApproval: { device: WaitingDevice; email: string };
  }
  interface FeatureNames {
    deviceLogin: {
      paths: 'deviceLogin' | 'deviceCode';
      actions: 'requestDeviceCode' | 'approveDevice' | 'refuseDevice';
      limits: 'deviceCodes' | 'userCodes' | 'userCodesByAddress';
      events: 'deviceApproved' | 'deviceRefused';
      texts: keyof typeof en;
    };
  }
}
