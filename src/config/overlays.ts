import type { GenericUser } from '../contracts/user-provider.js';
import type { BasicGuardOptions } from '../guards/basic/basic.guard.js';
import type { ImpersonationOptions } from '../guards/impersonation/impersonation-options.js';
import type { IssuerGuardOptions } from '../guards/issuer/issuer-options.js';
import type { JwtGuardOptions } from '../guards/jwt/jwt-options.js';
import type { SessionGuardOptions } from '../guards/session/session-options.js';
import type { AccessTokenGuardOptions } from '../guards/token/access-token.guard.js';
import type { TokenGuardOptions } from '../guards/token/token.guard.js';
import { misconfigured } from '../support/errors.js';
import type { AuthConfig } from './inference.js';
import type { DatabaseProviderOptions } from './table-providers.js';
import type { UserCallback } from './user-callback.js';

type AnyGuardOptions = Omit<SessionGuardOptions, 'impersonation' | 'laravel'> &
  Omit<JwtGuardOptions, 'claims'> &
  Omit<AccessTokenGuardOptions, 'sanctum'> &
  IssuerGuardOptions &
  TokenGuardOptions &
  BasicGuardOptions & {
    claims: UserCallback<(user: GenericUser) => object | Promise<object>>;
    impersonation: Omit<ImpersonationOptions, 'allow'> & {
      allow?: UserCallback<(actor: GenericUser, target: GenericUser) => boolean | Promise<boolean>>;
    };
    laravel: Partial<SessionGuardOptions['laravel']>;
    sanctum: Partial<AccessTokenGuardOptions['sanctum']>;
  };

export interface Overlays {
  /** By a guard's name: options to lay over those that it was given. Any but `provider`. */
  guardOptions?: Record<string, Partial<Omit<AnyGuardOptions, 'provider'>>>;
  /** The same for providers. Each kind has options of its own, which start-up checks. */
  providerOptions?: Record<string, Partial<DatabaseProviderOptions> | object>;
}

type Options = Record<string, unknown>;

/** These may be plain objects, as a JWK is, but are no groups of options. */
const WHOLE = ['keys', 'driver', 'client', 'db', 'populate'];

/** @internal The definitions that all else reads. */
export function overlaid(
  { guards, providers = {} }: AuthConfig,
  { guardOptions = {}, providerOptions = {} }: Overlays,
): AuthConfig {
  return {
    guards: remakeAll('guard', guards, guardOptions),
    providers: remakeAll('provider', providers, providerOptions),
  };
}

function remakeAll<D extends object>(
  kind: 'guard' | 'provider',
  definitions: Record<string, D>,
  overlays: unknown,
): Record<string, D> {
  if (!isPlain(overlays)) throw misconfigured(`${kind}Options`, `must be an object of options by ${kind}.`);
  const remade = Object.entries(overlays).map(([name, overlay]) => {
    const path = `${kind}Options.${name}`;
    if (!Object.hasOwn(definitions, name))
      throw misconfigured(
        path,
        `is no ${kind}. Use one of: ${Object.keys(definitions).join(', ') || '(none)'}.`,
      );
    const { remake } = definitions[name] as { remake?: (change: (options: Options) => Options) => D };
    if (!remake)
      throw misconfigured(
        path,
        `names a ${kind} of your own, which takes no options. Let it inject what it needs.`,
      );
    if (!isPlain(overlay)) throw misconfigured(path, 'must be a plain object of options.');
    const change = (given: Options) => {
      if (kind === 'guard' && 'provider' in overlay && overlay.provider !== given.provider)
        throw misconfigured(
          `${path}.provider`,
          `must be known before the factory runs. Set it in "guards.${name}".`,
        );
      return layOver(given, overlay, path);
    };
    return [name, remake(change)] as const;
  });
  return { ...definitions, ...Object.fromEntries(remade) };
}

/** A group such as `scope` or `columns` keeps the members that the overlay does not name. */
function layOver(given: Options, overlay: Options, path: string, isGroup = false): Options {
  const laid = Object.entries(overlay).map(([key, value]) => {
    const under = given[key];
    // Whether we kept the old value or took the default, a key or a condition would be missing in silence.
    if (value === undefined || (value === null && under !== undefined && under !== null))
      throw misconfigured(
        `${path}.${key}`,
        `is ${String(value)}. Is an environment variable unset? Give a value, or leave the option out.`,
      );
    if (isGroup || WHOLE.includes(key)) return [key, value] as const;
    if (isObject(value) && isObject(under) && isPlain(value) !== isPlain(under))
      throw misconfigured(
        `${path}.${key}`,
        'can be merged with the one given directly only if both are plain objects.',
      );
    if (!isPlain(value)) return [key, value] as const;
    const merged = layOver(isPlain(under) ? under : {}, value, `${path}.${key}`, true);
    return [key, isPlain(under) ? merged : value] as const;
  });
  return { ...given, ...Object.fromEntries(laid) };
}

const isObject = (value: unknown): value is object =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** Not by `Object.prototype` itself: under Jest, Node's own modules have another. */
function isPlain(value: unknown): value is Options {
  if (!isObject(value)) return false;
  const prototype = Reflect.getPrototypeOf(value);
  return prototype === null || Reflect.getPrototypeOf(prototype) === null;
}
