import { randomBytes } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { Keyring } from '../../../index.js';
import { Clients } from '../../core/logins/clients.js';
import { openJson, sealJson } from '../../core/records/sealed-json.js';
import { sha256 } from '../../core/records/secrets.js';
import type { Identity } from './stored-identities.js';

const PURPOSE = 'identity-sign-up-v1';
const COOKIE = 'identity_sign_up';
export const SIGN_UP_LIFETIME = 30 * 60_000;

export interface NewIdentity extends Identity {
  email: string;
  name: string;
  remember: boolean;
}

export interface PendingSignUp extends NewIdentity {
  /** The mailed link's token, while the address is still to be proved. */
  token?: string;
  expiresAt: number;
}

/**
 * A sign-up that waits for a form or a mailed link. It is an encrypted cookie, so the link works only for the
 * client that the provider has identified: the mailbox's owner cannot finish a stranger's sign-up by mistake.
 */
@Injectable()
export class PendingSignUps {
  constructor(
    private readonly clients: Clients,
    private readonly keys: Keyring,
  ) {}

  keep(identity: NewIdentity, { needsLink }: { needsLink: boolean }): PendingSignUp {
    const earlier = this.current();
    const isSame = (['issuer', 'subject', 'email'] as const).every((key) => earlier?.[key] === identity[key]);
    // A second try may come too soon for another mail, so the first link must go on working.
    const token = needsLink ? (isSame && earlier?.token) || randomBytes(32).toString('base64url') : undefined;
    const pending = { ...identity, token, expiresAt: Date.now() + SIGN_UP_LIFETIME };
    const sealed = sealJson(this.keys, PURPOSE, pending);
    this.clients.current.cookies.setOwnCookie(COOKIE, sealed, pending.expiresAt);
    return pending;
  }

  current(): PendingSignUp | undefined {
    const sealed = this.clients.current.cookies.ownCookie(COOKIE);
    const pending = openJson<PendingSignUp>(this.keys, PURPOSE, sealed);
    return pending && pending.expiresAt > Date.now() ? pending : undefined;
  }

  isProved({ token }: PendingSignUp, sent = ''): boolean {
    return token === undefined || sha256(token) === sha256(sent);
  }

  end(): void {
    this.clients.current.cookies.clearOwnCookie(COOKIE);
  }
}
