import type { Keyring } from '../../support/keyring.js';

// "ngr1.<login>.<secret>.<signature>": a prefix for secret scanners to find, and the format's version.
const FORMAT = /^ngr1\.([\w-]{22})\.([\w-]{43})\.([\w-]{43})$/;

/**
 * A wrong secret ends its login as stolen, and a login's id is no secret. So the two are signed,
 * and only a token that we once gave out can do that.
 */
export class RefreshTokens {
  private readonly purpose: string;

  constructor(
    guard: string,
    private readonly keys: Keyring,
  ) {
    this.purpose = `refresh-v1:${guard}`;
  }

  write(login: string, secret: string): string {
    return `ngr1.${login}.${secret}.${this.keys.sign(this.purpose, `${login}.${secret}`)}`;
  }

  /** `token` comes straight from a request. */
  read(token: unknown): { login: string; secret: string } | undefined {
    const [, login, secret, signature] = (typeof token === 'string' && FORMAT.exec(token)) || [];
    if (!login || !secret || !this.keys.verify(this.purpose, `${login}.${secret}`, signature!))
      return undefined;
    return { login, secret };
  }
}
