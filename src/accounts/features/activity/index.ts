import type { AuditEntry } from '../../../index.js';
import type { en } from './texts.js';

/** An entry of the audit log as its user sees it, without the actor's id. */
export type Activity = Pick<AuditEntry, 'type' | 'at' | 'ip' | 'userAgent'> &
  Pick<AuditEntry, 'device' | 'byOther'> & { impersonated: boolean; action?: string };

declare module '../../contract.js' {
  interface FeatureOptions {
    /** The "Recent activity" page. It needs AuthModule's `audit`. Default `false`. */
    activity?: boolean;
  }
  interface PageData {
    activity: { entries: Activity[]; olderUrl: string | undefined };
  }
  interface FeatureNames {
    activity: { paths: 'activity'; slots: 'passwordAdvice'; texts: keyof typeof en };
  }
}
