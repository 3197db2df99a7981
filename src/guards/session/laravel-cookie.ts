import { createDecipheriv, createHmac } from 'node:crypto';
import { misconfigured } from '../../support/errors.js';
import { safeEqual } from '../../support/secrets.js';

/** SHA-1 of "Illuminate\Auth\SessionGuard". */
const NAME_SUFFIX = '59ba36addc2b2f9401580f014c7f58ea4e30989d';

export interface LaravelRecaller {
  id: string;
  token: string;
  /** The password hash; in newer releases, its HMAC. */
  password: string;
  /** Tells this cookie from the user's others, however its JSON and base64 are spelt. */
  mac: string;
}

/** Reads the remember cookie of a Laravel app: AES-CBC, then HMAC, in JSON, in base64. */
export class LaravelCookie {
  readonly name: string;
  readonly #appKey: string;
  readonly #key: Buffer;

  constructor(appKey: string, laravelGuard: string, option: string) {
    const text = typeof appKey === 'string' ? appKey : '';
    this.name = `remember_${laravelGuard}_${NAME_SUFFIX}`;
    this.#appKey = text;
    this.#key = text.startsWith('base64:') ? Buffer.from(text.slice(7), 'base64') : Buffer.from(text);
    if (this.#key.length !== 32 && this.#key.length !== 16) {
      throw misconfigured(option, `is no Laravel key. Give the app's whole APP_KEY, with its "base64:".`);
    }
  }

  open(cookie: string | undefined): LaravelRecaller | undefined {
    if (!cookie) return undefined;
    try {
      const { iv, value, mac } = JSON.parse(Buffer.from(cookie, 'base64').toString()) as Record<
        string,
        unknown
      >;
      if (typeof iv !== 'string' || typeof value !== 'string' || typeof mac !== 'string') return undefined;
      if (!safeEqual(hmac('sha256', this.#key, iv + value), mac)) return undefined;
      const decipher = createDecipheriv(
        `aes-${this.#key.length * 8}-cbc`,
        this.#key,
        Buffer.from(iv, 'base64'),
      );
      const plain = Buffer.concat([decipher.update(value, 'base64'), decipher.final()]).toString();
      const [forName = '', id, token, password = ''] = plain.split('|');
      // The first part ties the value to the cookie's name, and so to its guard.
      return id && token && safeEqual(forName, hmac('sha1', this.#key, `${this.name}v2`))
        ? { id, token, password, mac }
        : undefined;
    } catch {
      return undefined;
    }
  }

  /** What newer releases put into the cookie in place of the hash. */
  macOf(passwordHash: string): string {
    return hmac('sha256', this.#appKey, passwordHash);
  }
}

function hmac(algorithm: string, key: Buffer | string, text: string): string {
  return createHmac(algorithm, key).update(text).digest('hex');
}
