import type { Duration } from '../../../index.js';

export interface EmailVerificationOptions {
  /** Of a link. Default 60 minutes. */
  lifetime?: Duration;
  /** A date or a flag. Default: `email_verified_at`, if the table has it. */
  column?: string;
  /** With `markVerified`, for an app that keeps this state in a place of its own. */
  isVerified?(user: object): boolean | Promise<boolean>;
  markVerified?(user: object): unknown;
}
