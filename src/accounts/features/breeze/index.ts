import type { BreezeOptions } from './breeze.flow.js';
import type { en } from './texts.js';

export type { BreezeOptions };

declare module '../../contract.js' {
  interface FeatureOptions {
    /** Serves the front ends that were written for Laravel Breeze's API, such as breeze-next. */
    breeze?: boolean | BreezeOptions;
  }
  interface FeatureNames {
    breeze: { paths: 'csrfCookie' | 'currentUser'; texts: keyof typeof en };
  }
}
