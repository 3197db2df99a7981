import { randomBytes } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { Keyring } from '../../../index.js';
import { addressKey } from '../../../internal.js';
import { Clients } from '../../core/logins/clients.js';
import { openJson, sealJson } from '../../core/records/sealed-json.js';

const COOKIE = 'login_request';
const PURPOSE = 'login-request-v1';

export interface LoginRequest {
  /** Only the client that asked has it. */
  secret: string;
  email: string;
  remember: boolean;
}

/** What a client has asked for. The client keeps it, sealed, so it looks the same whether or not the account exists. */
@Injectable()
export class LoginRequests {
  constructor(
    private readonly clients: Clients,
    private readonly keys: Keyring,
  ) {}

  current(): LoginRequest | undefined {
    // The browser may also hold a stale one, from before the cookie's domain or path changed.
    const sealed = this.clients.current.cookies.ownCookies(COOKIE).slice(-3);
    return sealed.map((one) => openJson<LoginRequest>(this.keys, PURPOSE, one)).findLast(Boolean);
  }

  begin(email: string, remember: boolean, lifetime: number): LoginRequest {
    const earlier = this.current();
    // The mail that is already on its way must still work, since the limits may hold back a second one.
    const isRepeat = earlier && addressKey(earlier.email) === addressKey(email);
    const request = {
      secret: isRepeat ? earlier.secret : randomBytes(32).toString('base64url'),
      email,
      remember,
    };
    const sealed = sealJson(this.keys, PURPOSE, request);
    this.clients.current.cookies.setOwnCookie(COOKIE, sealed, Date.now() + lifetime);
    return request;
  }

  end(): void {
    this.clients.current.cookies.clearOwnCookie(COOKIE);
  }
}
