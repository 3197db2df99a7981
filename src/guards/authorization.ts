import { MAX_CREDENTIAL_LENGTH } from '../hashing/password-limits.js';

/** The token of `Authorization: Bearer <token>`. */
export function parseBearer(header: string | undefined): string | undefined {
  return asToken(/^Bearer +([!-~]+) *$/i.exec(header ?? '')?.[1]);
}

export function asToken(value: unknown): string | undefined {
  return typeof value === 'string' && value !== '' && value.length <= MAX_CREDENTIAL_LENGTH
    ? value
    : undefined;
}

export function parseBasic(header: string | undefined): { name: string; password: string } | undefined {
  const encoded = /^Basic +([A-Za-z0-9+/]+={0,2}) *$/i.exec(header ?? '')?.[1];
  const text = Buffer.from(encoded ?? '', 'base64').toString();
  const colon = text.indexOf(':');
  return colon < 0 ? undefined : { name: text.slice(0, colon), password: text.slice(colon + 1) };
}

/** RFC 6750: name an error only to a client that tried, and never send the scheme without a parameter. */
export function bearerChallenge(tried: boolean): string {
  return tried ? 'Bearer error="invalid_token"' : 'Bearer realm="api"';
}

export function triedBearer(header: string | undefined): boolean {
  return /^Bearer +\S/i.test(header ?? '');
}
