import type { GuardRegistry } from '../../guards/guard-registry.js';
import type { AuthStore } from '../../contracts/auth-store.js';
import type { Csrf } from '../security/csrf.js';
import type { ProxyTrust } from '../security/proxy-trust.js';
import type { ReplacedCookies } from '../session/replaced-cookies.js';

/** What all requests of one app share. */
export interface Site {
  readonly guards: GuardRegistry;
  readonly csrf: Csrf | null;
  readonly proxy: ProxyTrust;
  /** `__Host-` or `__Secure-`, if the session cookie has it. */
  readonly cookiePrefix: string;
  /** What a proxy strips from the start of each path, or `''`. */
  readonly basePath: string;
  readonly replaced: ReplacedCookies;
  /** As all tenants share it. */
  readonly store: AuthStore;
}
