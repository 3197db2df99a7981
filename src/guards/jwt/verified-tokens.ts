import { RecentMap } from '../../support/recent-map.js';
import { hasExpired, type TokenClaims } from './claims.js';

/** Room for 5,000 to 10,000 ordinary tokens. */
const CAPACITY = 2_500_000;

/**
 * Tokens whose signature was good. A client sends the same token for minutes, and checking it costs more
 * than the rest of its request. Only the signature is spared: the login and the user are read every time.
 */
export class VerifiedTokens<C extends TokenClaims = TokenClaims> {
  readonly #claims: RecentMap<C>;

  constructor(capacity = CAPACITY) {
    this.#claims = new RecentMap(capacity);
  }

  get(token: string): C | undefined {
    const claims = this.#claims.get(token);
    return claims && !hasExpired(claims) ? claims : undefined;
  }

  add(token: string, claims: C): void {
    this.#claims.set(token, claims);
  }
}
