import type { Keyring } from '../../support/keyring.js';
import type { GuardRequest } from '../auth-request.js';

export interface RememberClaim {
  login: string;
  secret: string;
  /** The user's remember token, where the provider keeps one. */
  token: string | null;
}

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

  read(request: GuardRequest): RememberClaim | undefined {
    const sealed = request.ownCookie(this.name);
    const text = sealed && this.keys.decrypt(this.purpose, sealed);
    if (!text) return undefined;
    const [login, secret, token] = JSON.parse(text) as [string, string, string | null];
    return { login, secret, token };
  }

  write(request: GuardRequest, { login, secret, token }: RememberClaim, until: number): void {
    request.setOwnCookie(
      this.name,
      this.keys.encrypt(this.purpose, JSON.stringify([login, secret, token])),
      until,
    );
  }

  clear(request: GuardRequest): void {
    request.clearOwnCookie(this.name);
  }
}
