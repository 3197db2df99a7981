import type { StateOptions } from './state.flow.js';

export type { StateOptions };

declare module '../../contract.js' {
  interface FeatureOptions {
    /** Tells a front end who is logged in, which step they owe, and what its login page should offer. */
    state?: boolean | StateOptions;
  }
  interface FeatureNames {
    state: { paths: 'state' };
  }
}
