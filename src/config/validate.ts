import { randomToken } from '../support/secrets.js';
import { isProduction } from '../support/environment.js';
import { logger, misconfigured } from '../support/errors.js';
import { assertKnownOptions } from '../support/options.js';
import type { AuthConfig } from './inference.js';
import type { AuthAsyncSettings, AuthSettings, ResolvedOptions } from './options.js';
import { overlaid } from './overlays.js';

const SETTINGS = [
  'default',
  'secret',
  'store',
  'lastingStore',
  'lastingCopies',
  'renamedProviders',
  'timeout',
  'session',
  'hashing',
  'throttle',
  'csrf',
  'basePath',
  'tenant',
  'originalTenant',
  'audit',
  'suspension',
  'global',
] as const;
const OWN_KEYS = ['useClass', 'useExisting', 'useValue', 'useFactory'];
const MAKE_SECRET = 'Make one with `openssl rand -base64 32`, and set AUTH_SECRET or the "secret" option.';

export function validateConfig({ guards, providers = {} }: AuthConfig): void {
  if (Object.keys(guards ?? {}).length === 0) {
    throw misconfigured('guards', `is empty. Add one, such as { web: sessionGuard({ provider: 'users' }) }.`);
  }
  for (const [name, definition] of Object.entries(providers)) {
    assertDefinition(`providers.${name}`, definition, ['provider'], 'entityProvider(), databaseProvider()');
  }
  for (const [name, definition] of Object.entries(guards)) {
    // The name goes into a cookie's name and is a key in the session.
    if (!/^[A-Za-z0-9][\w.-]{0,63}$/.test(name))
      throw misconfigured(`guards.${name}`, 'needs a name of letters, digits, ".", "_" and "-".');
    assertDefinition(
      `guards.${name}`,
      definition,
      ['guard', 'requestGuard'],
      'sessionGuard(), another guard helper',
    );
    if (
      'kind' in definition &&
      definition.kind === 'guard' &&
      !Object.hasOwn(providers, definition.provider)
    ) {
      const known = Object.keys(providers).join(', ') || '(none)';
      throw misconfigured(
        `guards.${name}.provider`,
        `names the unknown provider "${definition.provider}". Add it to "providers", or use one of: ${known}.`,
      );
    }
  }
}

function assertDefinition(option: string, definition: object, kinds: unknown[], helpers: string): void {
  const given = (definition ?? {}) as Record<string, unknown>;
  if (kinds.includes(given.kind) || OWN_KEYS.some((key) => given[key])) return;
  throw misconfigured(
    option,
    `is no definition. Use ${helpers} or { useClass }, { useExisting } or { useFactory, inject }.`,
  );
}

/** `given` stood beside the factory, and `late` came from it. */
export function resolveOptions(
  config: AuthConfig,
  given: AuthSettings,
  { guardOptions, providerOptions, ...late }: AuthAsyncSettings,
): ResolvedOptions {
  const misplaced = ['guardOptions', 'providerOptions'].find((name) => name in given);
  if (misplaced) throw misconfigured(misplaced, 'belongs in what the factory of forRootAsync() returns.');
  // An unset environment variable must not open every route.
  const settings = { ...given, ...late, global: late.global ?? given.global };
  assertKnownOptions('', settings, SETTINGS);
  if (settings.default !== undefined) assertGuard('default', settings.default, config);
  const global: unknown = settings.global ?? false;
  if (Array.isArray(global) && global.length > 0)
    for (const name of global) assertGuard('global', name, config);
  else if (typeof global !== 'boolean')
    throw misconfigured('global', 'must be true or false, or a list that names at least one guard.');
  return { ...settings, ...overlaid(config, { guardOptions, providerOptions }) };
}

function assertGuard(option: string, name: unknown, { guards }: AuthConfig): void {
  const names = Object.keys(guards);
  if (!names.includes(name as string))
    throw misconfigured(
      option,
      `names the unknown guard "${String(name)}". Use one of: ${names.join(', ')}.`,
    );
}

export function resolveSecrets(option: AuthSettings['secret']): string[] {
  const secret = option ?? (process.env.AUTH_SECRET || undefined);
  if (secret === undefined) {
    if (isProduction()) throw misconfigured('secret', `is required in production. ${MAKE_SECRET}`);
    logger.warn(
      `No secret is set, so this run uses a random one and a restart logs everyone out. ${MAKE_SECRET}`,
    );
    return [randomToken(32)];
  }
  const secrets = [secret].flat();
  if (secrets.length === 0 || secrets.some((one) => typeof one !== 'string' || Buffer.byteLength(one) < 32)) {
    throw misconfigured('secret', `must be text of 32 bytes or more, or a list of such. ${MAKE_SECRET}`);
  }
  return secrets;
}

/** For an option that is on by default, that an object tunes and `false` turns off. */
export function tuning<T extends object>(option: T | boolean | undefined): Partial<T> | null {
  return option === false ? null : option === true || option === undefined ? {} : option;
}
