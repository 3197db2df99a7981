import type { en } from './texts.js';

declare module '../../contract.js' {
  interface FeatureNames {
    impersonation: { texts: keyof typeof en };
  }
}
