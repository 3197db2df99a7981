import { LaravelKey } from './laravel-key.js';
import { LogOnce, quoted } from '../../support/log-once.js';
import { safeEqual } from '../../support/secrets.js';
import type { AuthRequest } from '../../guards/auth-request.js';

/** SHA-1 of "Illuminate\Auth\SessionGuard". */
const NAME_SUFFIX = '59ba36addc2b2f9401580f014c7f58ea4e30989d';
const ANY_NAME = new RegExp(`(?:^|; ?)(remember_([\\w.-]{1,64})_${NAME_SUFFIX})=`, 'g');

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
  readonly #keys: LaravelKey[];
  readonly #log = new LogOnce();

  constructor(
    appKeys: string | readonly string[],
    readonly laravelGuard: string,
    private readonly option: string,
  ) {
    this.name = `remember_${laravelGuard}_${NAME_SUFFIX}`;
    this.#keys = LaravelKey.allOf(appKeys, option);
  }

  open(cookie: string | undefined): LaravelRecaller | undefined {
    if (!cookie) return undefined;
    const opened = this.#open(this.name, cookie);
    if (typeof opened !== 'string') return opened;
    this.#log.warn(opened, `Laravel's cookie "${this.name}" was refused, because ${opened}.`);
    return undefined;
  }

  /** Says so if the request has a good cookie of a Laravel guard that no guard here takes. */
  warnOfOthers(request: AuthRequest, taken: ReadonlySet<string>): void {
    for (const [, name = '', guard = ''] of [...(request.header('cookie') ?? '').matchAll(ANY_NAME)].slice(
      0,
      3,
    )) {
      if (taken.has(guard) || typeof this.#open(name, request.cookie(name) ?? '') === 'string') continue;
      const option = this.option.replace(/appKey$/, 'guard');
      this.#log.warn(
        name,
        `Laravel's cookie for its guard ${quoted(guard)} was ignored, because "${option}" is "${this.laravelGuard}".`,
      );
    }
  }

  /** Whether the cookie holds the HMAC of this hash, which newer releases of Laravel put there in place of the hash. */
  hasMacOf({ password }: LaravelRecaller, passwordHash: string): boolean {
    return this.#keys.some((key) => safeEqual(password, key.macOfPassword(passwordHash)));
  }

  /** Gives the cookie's content, or else the reason for the log. That reason quotes nothing that the visitor sent. */
  #open(name: string, cookie: string): LaravelRecaller | string {
    for (const key of this.#keys) {
      const opened = key.open(cookie);
      if (!opened) continue;
      const { plain, mac } = opened;
      if (!mac)
        return 'it is encrypted with AES-GCM, and we take only cookies of the default cipher, AES-CBC';
      const [forName = '', id, token, password = ''] = plain.split('|');
      // The first part ties the value to the cookie's name, and so to its guard.
      const isBound = safeEqual(forName, key.hmac('sha1', `${name}v2`));
      return isBound && id && token
        ? { id, token, password, mac }
        : 'it was not made for that name, or by too old a Laravel';
    }
    return `"${this.option}" does not open it. Unless it is forged, give a list of that app's APP_KEY and its APP_PREVIOUS_KEYS`;
  }
}
