export { createAuthClient } from './client.js';
export type { ActivityEntry, ApiToken, Device, Identity, Passkey, TokenPair } from './generated/types.js';
export type { AuthError, ErrorCode, Result } from './result.js';
export type {
  AuthClient,
  AuthClientOptions,
  AuthFeatures,
  AuthState,
  AuthStorage,
  AuthUser,
  StoredAuth,
} from './types.js';
