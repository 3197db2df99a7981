import { isIP } from 'node:net';
import { Injectable } from '@nestjs/common';
import { Urls } from '../../core/urls/urls.js';
import { featureOptions, misconfigured } from '../../core/settings/checks.js';
import { Settings } from '../../core/settings/settings.js';
import { logger } from '../../core/definition/errors.js';

const DOMAIN = /^[a-z\d-]+(\.[a-z\d-]+)*$/;
const ANDROID_APP = /^android:apk-key-hash:[\w-]+$/;

/** WebAuthn's name for the site that a passkey belongs to. It follows `appUrl`, and never a request's headers. */
@Injectable()
export class RelyingParty {
  readonly name: string;
  readonly #id: string | undefined;
  readonly #origins: string[];

  constructor(
    { options, appName }: Settings,
    private readonly urls: Urls,
  ) {
    const { rpId, origins = [] } = featureOptions('passkeys', options.passkeys, ['rpId', 'origins']);
    if (options.appUrl === undefined)
      throw misconfigured(
        'passkeys',
        `needs "appUrl", such as 'https://app.example'. Passkeys belong to its host.`,
      );
    if (rpId !== undefined && !(typeof rpId === 'string' && DOMAIN.test(rpId)))
      throw misconfigured('passkeys.rpId', "must be a domain in lower case, such as 'app.example'.");
    if (!Array.isArray(origins) || !origins.every(isOrigin))
      throw misconfigured(
        'passkeys.origins',
        "must list origins with no path, such as 'https://app.example'.",
      );
    if (typeof options.appUrl === 'string') warnIfUnusable(new URL(options.appUrl));
    this.name = appName;
    this.#id = rpId;
    this.#origins = origins;
  }

  get id(): string {
    return this.#id ?? this.urls.site.hostname;
  }

  get origins(): string[] {
    return [this.urls.site.origin, ...this.#origins];
  }

  /** The web origins that the options name, if a browser would not let all of them use our domain by itself. */
  get relatedOrigins(): string[] {
    const { appUrl } = this.urls;
    const id = this.#id ?? appUrl?.hostname;
    // Each tenant's host is then a domain of its own, and one list would open them all to every tenant's sites.
    if (id === undefined) return [];
    const all = [...new Set([...(appUrl ? [appUrl.origin] : []), ...this.#origins])].filter(
      (one) => !ANDROID_APP.test(one),
    );
    return all.some((one) => !`.${new URL(one).hostname}`.endsWith(`.${id}`)) ? all : [];
  }
}

function isOrigin(text: unknown): boolean {
  if (typeof text !== 'string') return false;
  return ANDROID_APP.test(text) || (URL.canParse(text) && new URL(text).origin === text);
}

function warnIfUnusable({ protocol, hostname, origin }: URL): void {
  const isDomain = !isIP(hostname) && !hostname.startsWith('[');
  if (isDomain && (protocol === 'https:' || /(^|\.)localhost$/.test(hostname))) return;
  logger.warn(
    `Browsers offer no passkeys at ${origin}. Give "appUrl" a domain with https, or http://localhost.`,
  );
}
