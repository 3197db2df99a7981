import { randomInt } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { Keyring } from '../../../index.js';
import { Clients } from '../../core/logins/clients.js';
import { sha256 } from '../../core/records/secrets.js';

// Crockford's base32, which has no letters that look like digits.
const ALPHABET = '0123456789abcdefghjkmnpqrstvwxyz';
const COOKIE = 'recovery_codes';
const PURPOSE = 'recovery-codes-v1';
const SHOWN_FOR = 10 * 60_000;

/** Eight codes of 120 bits: enough for a fast hash to keep them safe. */
export function newRecoveryCodes(): string[] {
  const group = () => Array.from({ length: 6 }, () => ALPHABET[randomInt(ALPHABET.length)]).join('');
  return Array.from({ length: 8 }, () => Array.from({ length: 4 }, group).join('-'));
}

export function digestOfCode(typed: string): string {
  const code = typed
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[\s\p{Pd}ー−]/gu, '');
  return sha256(code.replace(/[il]/g, '1').replaceAll('o', '0'));
}

/** The server keeps only digests. So that new codes can still be shown, their client holds them, sealed, for a while. */
@Injectable()
export class FreshCodes {
  constructor(
    private readonly clients: Clients,
    private readonly keys: Keyring,
  ) {}

  keep(codes: string[]): void {
    const until = Date.now() + SHOWN_FOR;
    this.clients.current.cookies.setOwnCookie(
      COOKIE,
      this.keys.encrypt(PURPOSE, [until, ...codes].join(' ')),
      until,
    );
  }

  /** Those of this browser's codes that have one of these digests. */
  among(digests: string[]): string[] {
    const sealed = this.clients.current.cookies.ownCookie(COOKIE) ?? '';
    const [until, ...codes] = this.keys.decrypt(PURPOSE, sealed)?.split(' ') ?? [];
    return Number(until) > Date.now() ? codes.filter((code) => digests.includes(digestOfCode(code))) : [];
  }
}
