import type { AccessToken } from '../../../index.js';
import type { ListPart } from '../../core/definition/page.js';
import type { ApiTokensOptions } from './api-tokens.js';
import type { en } from './texts.js';

export { ApiTokens, type ApiTokensOptions } from './api-tokens.js';

declare module '../../contract.js' {
  interface FeatureOptions {
    apiTokens?: ApiTokensOptions | false;
  }
  interface PageData {
    apiTokens: {
      /** The whole list. Our page shows `part` of it. */
      tokens: AccessToken[];
      part?: ListPart;
      abilities: { name: string; label: string; chosen: boolean }[];
      /** The token that has just been made. It is given once. */
      plainText: string | null;
    };
  }
  interface FeatureNames {
    apiTokens: {
      paths: 'apiTokens';
      actions: 'createApiToken' | 'revokeApiToken';
      mails: 'apiTokenCreated';
      errors: 'unknown_token';
      texts: keyof typeof en;
    };
  }
}
