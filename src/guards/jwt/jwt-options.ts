import type { KeyObject } from 'node:crypto';
import type { GenericUser } from '../../contracts/user-provider.js';
import { parseDuration, type Duration } from '../../support/duration.js';
import { misconfigured } from '../../support/errors.js';
import { assertKnownOptions } from '../../support/options.js';

/** PEM text, a JWK, or one of Node's key objects. RSA of 2048 bits or more, EC, or Ed25519. */
export type JwtKey = string | Buffer | KeyObject | { kty?: string; kid?: string };

export interface JwtGuardOptions<P extends string = string, U extends object = GenericUser> {
  provider: P;
  /** Of an access token. Default 15 minutes. */
  expiresIn?: Duration;
  refresh?: {
    /** From the login on. Default 30 days. */
    lifetime?: Duration;
    /** How long a replaced refresh token still works after its successor was first used. Default 30 seconds. */
    grace?: Duration;
    /** Refuses every repeat of a refresh token, so a client that loses the answer must log in again. Default `false`. */
    singleUse?: boolean;
  };
  /** For tokens that other services check. The first key signs, and all verify. Default: a key made from `secret`. */
  keys?: JwtKey | readonly JwtKey[];
  /** The `iss` claim. Default `'nestjs-gatehouse'`. */
  issuer?: string;
  /** The `aud` claim. Default: the guard's name. */
  audience?: string | readonly string[];
  /** More claims for each access token. A `scope` among them limits the token's abilities. */
  claims?(this: void, user: U): object | Promise<object>;
}

/** Times are in milliseconds. */
export interface JwtSettings {
  expiresIn: number;
  lifetime: number;
  grace: number;
  singleUse: boolean;
  issuer: string;
  audience: string[];
}

export function readJwtOptions<U extends object>(
  guard: string,
  options: JwtGuardOptions<string, U>,
): JwtSettings {
  const path = `guards.${guard}`;
  assertKnownOptions(path, options, [
    'provider',
    'expiresIn',
    'refresh',
    'keys',
    'issuer',
    'audience',
    'claims',
  ]);
  const { refresh = {}, issuer = 'nestjs-gatehouse', audience = guard, claims } = options;
  assertKnownOptions(`${path}.refresh`, refresh, ['lifetime', 'grace', 'singleUse']);
  const { singleUse = false } = refresh;
  if (typeof singleUse !== 'boolean')
    throw misconfigured(`${path}.refresh.singleUse`, 'must be true or false.');
  if (claims !== undefined && typeof claims !== 'function')
    throw misconfigured(`${path}.claims`, 'must be a function from the user to an object.');
  return {
    expiresIn: readLifetime(options.expiresIn ?? '15m', `${path}.expiresIn`),
    lifetime: readLifetime(refresh.lifetime ?? '30d', `${path}.refresh.lifetime`),
    grace: parseDuration(refresh.grace ?? '30s', `${path}.refresh.grace`, 0),
    singleUse,
    issuer: readName(issuer, `${path}.issuer`),
    audience: readNames(audience, `${path}.audience`),
  };
}

export function readName(name: unknown, option: string): string {
  if (typeof name === 'string' && name !== '') return name;
  throw misconfigured(option, 'must be text that is not empty.');
}

export function readNames(names: unknown, option: string): string[] {
  const list: unknown[] = [names].flat();
  return (list.length > 0 ? list : ['']).map((name) => readName(name, option));
}

/** Other JWT libraries read a number as seconds, so a tiny one is most likely that mistake. */
function readLifetime(value: Duration, option: string): number {
  const ms = parseDuration(value, option);
  if (ms >= 1000) return ms;
  throw misconfigured(
    option,
    `is less than a second. A number counts milliseconds: write text such as '15m'.`,
  );
}
