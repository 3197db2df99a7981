import type { Users } from '../../providers/users.js';
import type { GuardKit } from '../guard-kit.js';
import type { TokenEntry } from './token-entry.js';

export interface SanctumOptions {
  /** What `tokenable_type` holds for this provider's users, such as `'App\\Models\\User'`. */
  userType: string | readonly string[];
  /** In the users' database. Default `'personal_access_tokens'`. */
  table?: string;
  /** The `expiration` of config/sanctum.php: minutes from a token's creation. Default: none. */
  expiration?: number | null;
  /** The `timezone` of config/app.php. Default `'UTC'`. */
  timezone?: string;
}

/** The tokens that the app's former library issued, which an access-token guard admits beside its own. */
export interface FormerTokens<U extends object> {
  start(): Promise<void>;
  admit(text: string): Promise<{ user: U; token: TokenEntry } | undefined>;
  list(user: U): Promise<TokenEntry[]>;
  /** `false` if this user has no such token. */
  revoke(user: U, id: string): Promise<boolean>;
  /** `false` if there were none. */
  revokeAll(user: U): Promise<boolean>;
  delete(id: string): Promise<boolean>;
}

export type OpenFormerTokens<U extends object> = (
  options: SanctumOptions,
  users: Users<U>,
  kit: GuardKit,
  option: string,
) => FormerTokens<U>;
