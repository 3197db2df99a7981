import {
  createCipheriv,
  createDecipheriv,
  createHmac,
  createSecretKey,
  hkdfSync,
  randomBytes,
  type KeyObject,
} from 'node:crypto';
import { safeEqual } from './secrets.js';
import { currentTenant } from './tenant.js';

const SEALED_V1 = 'v1.';
const IV_BYTES = 12;
const TAG_BYTES = 16;

/**
 * Keys derived from the `secret` option, one per purpose. The first secret writes; all read.
 * What one tenant has signed or encrypted is worthless in another.
 */
export class Keyring {
  readonly #secrets: readonly string[];
  readonly #keys = new Map<string, KeyObject[]>();

  constructor(secrets: readonly string[]) {
    this.#secrets = secrets;
  }

  /** Whether there are earlier secrets beside the current one. */
  get isRotating(): boolean {
    return this.#secrets.length > 1;
  }

  sign(purpose: string, text: string): string {
    const [keys, tenant] = this.#inTenant(`sign:${purpose}`);
    return hmac(keys[0]!, tenant + text);
  }

  /** The signature under each secret, the current one first. */
  signatures(purpose: string, text: string): string[] {
    const [keys, tenant] = this.#inTenant(`sign:${purpose}`);
    return keys.map((key) => hmac(key, tenant + text));
  }

  verify(purpose: string, text: string, signature: string): boolean {
    return this.signatures(purpose, text).some((own) => safeEqual(own, signature));
  }

  /** AES-256-GCM. The result is safe in a cookie or a URL. */
  encrypt(purpose: string, text: string): string {
    const iv = randomBytes(IV_BYTES);
    const [keys, tenant] = this.#inTenant(`encrypt:${purpose}`);
    const cipher = createCipheriv('aes-256-gcm', keys[0]!, iv);
    if (tenant) cipher.setAAD(Buffer.from(tenant));
    const sealed = Buffer.concat([iv, cipher.update(text), cipher.final(), cipher.getAuthTag()]);
    return SEALED_V1 + sealed.toString('base64url');
  }

  /** `null` for anything that was not encrypted for this purpose under one of the secrets. */
  decrypt(purpose: string, sealed: string): string | null {
    const bytes = Buffer.from(sealed.slice(SEALED_V1.length), 'base64url');
    // Node's decoder skips what it cannot read, so compare with the one right spelling.
    if (bytes.length < IV_BYTES + TAG_BYTES || SEALED_V1 + bytes.toString('base64url') !== sealed)
      return null;
    const [keys, tenant] = this.#inTenant(`encrypt:${purpose}`);
    for (const key of keys) {
      const decipher = createDecipheriv('aes-256-gcm', key, bytes.subarray(0, IV_BYTES));
      if (tenant) decipher.setAAD(Buffer.from(tenant));
      decipher.setAuthTag(bytes.subarray(-TAG_BYTES));
      try {
        return Buffer.concat([
          decipher.update(bytes.subarray(IV_BYTES, -TAG_BYTES)),
          decipher.final(),
        ]).toString();
      } catch {
        // Not under this key.
      }
    }
    return null;
  }

  /** The keys, and the text that binds a message to its tenant. A key for each tenant would grow with their number. */
  #inTenant(purpose: string): [KeyObject[], string] {
    const tag = currentTenant()?.tag;
    return tag ? [this.#keysFor(`tenant:${purpose}`), `${tag}:`] : [this.#keysFor(purpose), ''];
  }

  #keysFor(purpose: string): KeyObject[] {
    let keys = this.#keys.get(purpose);
    if (!keys) {
      keys = this.#secrets.map((secret) =>
        createSecretKey(Buffer.from(hkdfSync('sha256', secret, 'nestjs-gatehouse', purpose, 32))),
      );
      this.#keys.set(purpose, keys);
    }
    return keys;
  }
}

function hmac(key: KeyObject, text: string): string {
  return createHmac('sha256', key).update(text).digest('base64url');
}
