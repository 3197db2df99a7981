import { createDecipheriv, createHmac, type CipherGCMTypes } from 'node:crypto';
import { misconfigured } from '../../support/errors.js';
import { safeEqual } from '../../support/secrets.js';

/** Opens what Laravel's encrypter has sealed: AES-CBC and an HMAC, or AES-GCM, in JSON, in base64. */
export class LaravelKey {
  readonly #text: string;
  readonly #key: Buffer;

  /** From an option that takes one key, or the current one and those before it. */
  static allOf(appKeys: unknown, option: string): LaravelKey[] {
    const list: unknown[] = [appKeys].flat();
    return (list.length > 0 ? list : ['']).map((appKey) => new LaravelKey(appKey, option));
  }

  constructor(appKey: unknown, option: string) {
    const text = typeof appKey === 'string' ? appKey : '';
    this.#text = text;
    this.#key = text.startsWith('base64:') ? Buffer.from(text.slice(7), 'base64') : Buffer.from(text);
    if (this.#key.length !== 32 && this.#key.length !== 16) {
      throw misconfigured(option, `is no Laravel key. Give the app's whole APP_KEY, with its "base64:".`);
    }
  }

  /** `undefined` if this key did not seal it. GCM has no `mac`. */
  open(sealed: string): { plain: string; mac?: string } | undefined {
    try {
      const { iv, value, mac, tag } = JSON.parse(Buffer.from(sealed, 'base64').toString()) as Record<
        string,
        unknown
      >;
      if (typeof iv !== 'string' || typeof value !== 'string' || typeof mac !== 'string') return undefined;
      if (mac === '' && typeof tag === 'string') return { plain: this.#decrypt(iv, value, tag) };
      return safeEqual(this.hmac('sha256', iv + value), mac)
        ? { plain: this.#decrypt(iv, value), mac }
        : undefined;
    } catch {
      return undefined;
    }
  }

  hmac(algorithm: string, text: string): string {
    return createHmac(algorithm, this.#key).update(text).digest('hex');
  }

  /** What newer releases put into a remember cookie in place of the hash. Its key is APP_KEY as it is written. */
  macOfPassword(passwordHash: string): string {
    return createHmac('sha256', this.#text).update(passwordHash).digest('hex');
  }

  #decrypt(iv: string, value: string, tag?: string): string {
    const [aes, start] = [`aes-${this.#key.length * 8}`, Buffer.from(iv, 'base64')];
    const decipher =
      tag === undefined
        ? createDecipheriv(`${aes}-cbc`, this.#key, start)
        : createDecipheriv(`${aes}-gcm` as CipherGCMTypes, this.#key, start, {
            authTagLength: 16,
          }).setAuthTag(Buffer.from(tag, 'base64'));
    return Buffer.concat([decipher.update(value, 'base64'), decipher.final()]).toString();
  }
}
