import type { Keyring } from '../../support/keyring.js';
import type { GuardRequest } from '../auth-request.js';

/** What a remember cookie holds. It is still to be checked against the login that it names. */
export interface RememberValue {
  login: string;
  secret: string;
  /** The user's remember token, where the provider keeps one. */
  token: string | null;
}

/** Each costs a read of the store. */
const MAX_COOKIES = 4;

/** The key's purpose names the guard and the format's version, so no other cookie opens as this one. */
export class RememberCookie {
  private readonly name: string;
  private readonly purpose: string;

  constructor(
    guard: string,
    private readonly keys: Keyring,
  ) {
    this.name = `remember_${guard}`;
    this.purpose = `remember-v1:${guard}`;
  }

  /** Those that we wrote. Another app on this host may have one of the same name. */
  readAll(request: GuardRequest): RememberValue[] {
    const opened = request.ownCookies(this.name).flatMap((one) => this.keys.decrypt(this.purpose, one) ?? []);
    return opened.slice(-MAX_COOKIES).map((text) => {
      const [login, secret, token] = JSON.parse(text) as [string, string, string | null];
      return { login, secret, token };
    });
  }

  loginIds(request: GuardRequest): string[] {
    return this.readAll(request).map(({ login }) => login);
  }

  write(request: GuardRequest, { login, secret, token }: RememberValue, until: number): void {
    request.setOwnCookie(
      this.name,
      this.keys.encrypt(this.purpose, JSON.stringify([login, secret, token])),
      until,
    );
  }

  clear(request: GuardRequest): void {
    if (this.readAll(request).length > 0) request.clearOwnCookie(this.name);
  }
}
