import type { en } from './texts.js';

declare module '../../core/registry.js' {
  interface FeatureNames {
    impersonation: { texts: keyof typeof en };
  }
}
