import { randomToken } from '../support/secrets.js';
import { isProduction } from '../support/environment.js';
import { logger, misconfigured } from '../support/errors.js';
import { assertKnownOptions } from '../support/options.js';
import type { AuthConfig } from './inference.js';
import type { AuthSettings } from './options.js';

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

export function validateSettings(settings: AuthSettings, guardNames: string[]): AuthSettings {
  assertKnownOptions('', settings, SETTINGS);
  if (settings.default !== undefined && !guardNames.includes(settings.default)) {
    throw misconfigured(
      'default',
      `names the unknown guard "${settings.default}". Use one of: ${guardNames.join(', ')}.`,
    );
  }
  if (typeof (settings.global ?? false) !== 'boolean')
    throw misconfigured('global', 'must be true or false.');
  return settings;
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
