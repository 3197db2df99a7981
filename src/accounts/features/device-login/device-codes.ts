import { createHash, randomBytes } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { Keyring } from '../../../index.js';

/** RFC 8628's: without vowels they spell no word, and none looks like a digit. Eight give 25 billion codes. */
const LETTERS = 'BCDFGHJKLMNPQRSTVWXZ';
const LENGTH = 8;
const [DEVICE, USER] = ['device-code-v1', 'user-code-v1'];

export interface DeviceCode {
  /** The secret that the device polls with. */
  text: string;
  digest: string;
  /** What the user types, without its dash. It follows from `text`, so that one record serves both. */
  userCode: string;
  expiresAt: number;
}

/** The two codes of a request. A device code is signed and names its expiry, so a wrong or old one costs the store nothing. */
@Injectable()
export class DeviceCodes {
  constructor(private readonly keys: Keyring) {}

  make(expiresAt: number): DeviceCode {
    const signed = `ngd1.${expiresAt}.${randomBytes(24).toString('base64url')}`;
    return codeOf(`${signed}.${this.keys.sign(DEVICE, signed)}`, expiresAt);
  }

  /** `undefined` unless we have made it, for this tenant. */
  read(text: string): DeviceCode | undefined {
    const [, signed, expiresAt, signature] = /^(ngd1\.(\d+)\.[\w-]+)\.([\w-]+)$/.exec(text) ?? [];
    return signed && this.keys.verify(DEVICE, signed, signature!)
      ? codeOf(text, Number(expiresAt))
      : undefined;
  }

  /** Its record's id under each secret, the current one first. They are keyed, since a computer can try every user code. */
  idsOf(userCode: string): string[] {
    return this.keys.signatures(USER, userCode);
  }
}

/** People type lower case, spaces and any dash, and a Japanese keyboard gives full-width letters. */
export function typedUserCode(typed: string): string {
  return typed
    .normalize('NFKC')
    .toUpperCase()
    .replace(/[^A-Z\d]/g, '');
}

export function shownUserCode(userCode: string): string {
  return `${userCode.slice(0, LENGTH / 2)}-${userCode.slice(LENGTH / 2)}`;
}

function codeOf(text: string, expiresAt: number): DeviceCode {
  const hash = (purpose: string) => createHash('sha256').update(`${purpose}:${text}`).digest();
  const bytes = hash(USER);
  const letters = Array.from(
    { length: LENGTH },
    (_, at) => LETTERS[bytes.readUInt32BE(at * 4) % LETTERS.length],
  );
  return { text, digest: hash(DEVICE).toString('base64url'), userCode: letters.join(''), expiresAt };
}
