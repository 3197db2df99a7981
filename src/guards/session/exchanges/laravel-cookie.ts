import { createHmac } from 'node:crypto';
import { LaravelKey } from '../../../support/laravel-key.js';
import { safeEqual } from '../../../support/secrets.js';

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
  readonly #key: LaravelKey;

  constructor(appKey: string, laravelGuard: string, option: string) {
    this.name = `remember_${laravelGuard}_${NAME_SUFFIX}`;
    this.#appKey = appKey;
    this.#key = new LaravelKey(appKey, option);
  }

  open(cookie: string | undefined): LaravelRecaller | undefined {
    const { plain = '', mac } = (cookie && this.#key.open(cookie)) || {};
    const [forName = '', id, token, password = ''] = plain.split('|');
    // The first part ties the value to the cookie's name, and so to its guard.
    return mac && id && token && safeEqual(forName, this.#key.hmac('sha1', `${this.name}v2`))
      ? { id, token, password, mac }
      : undefined;
  }

  /** What newer releases put into the cookie in place of the hash. */
  macOf(passwordHash: string): string {
    return createHmac('sha256', this.#appKey).update(passwordHash).digest('hex');
  }
}
