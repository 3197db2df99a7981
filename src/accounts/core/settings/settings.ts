import type { Feature, Need } from '../definition/feature.js';
import type { Route } from '../definition/route.js';
import type { LimitName } from '../definition/registry.js';
import { atLeast, duration, known, misconfigured } from './checks.js';
import type { EarlySettings } from './early-settings.js';
import type {
  AccountsModuleOptions,
  AccountsOptions,
  MailOptions,
  PasswordOptions,
  ThemeOptions,
} from '../definition/options.js';

export const OPTIONS: (keyof AccountsModuleOptions)[] = [
  'appUrl',
  'appName',
  'mail',
  'guard',
  'username',
  'emailColumn',
  'passwords',
  'confirmationTimeout',
  'throttle',
  'suspension',
  'routes',
  'version',
  'links',
  'paths',
  'texts',
  'locale',
  'theme',
  'layout',
  'pages',
  'actions',
  'features',
];

export interface Limit {
  limit: number;
  window: number;
}

/** The options, checked and with their defaults. */
export class Settings {
  /** All features, on or off. */
  readonly features: Feature[];
  /** The features that are on. */
  readonly enabled: Feature[];
  /** The features that came by the `features` option. */
  readonly ofApp: Feature[];
  readonly routes: Route[];
  readonly grants: EarlySettings['grants'];
  /** The name of the guard that gives pairs, if the app serves token clients. */
  readonly pairGuard: string | undefined;
  readonly hasPages: boolean;
  readonly paths: EarlySettings['paths'];
  /** Only `Urls` reads this. Ask it for any address. `undefined` where each tenant has its own. */
  readonly appUrl: URL | undefined;
  readonly appName: string;
  readonly mail: MailOptions | undefined;
  readonly mailTimeout: number;
  readonly emailColumn: string;
  /** The name of the login form's field: `email`, or another column. */
  readonly username: string;
  readonly confirmationTimeout: number;
  readonly passwords: PasswordOptions & { minLength: number };
  readonly limits: Record<LimitName, Limit>;
  readonly theme: ThemeOptions & { accent: string };

  constructor(
    early: EarlySettings,
    readonly options: AccountsOptions,
  ) {
    const { features } = early;
    const switches = features.filter((feature) => feature.default !== 'always').map(({ name }) => name);
    known('', options, [...OPTIONS, ...switches]);
    early.assertSame(options);
    this.features = features;
    this.enabled = early.enabled;
    this.ofApp = early.ofApp;
    this.routes = early.routes;
    this.grants = early.grants;
    this.pairGuard = this.enabled.map((feature) => feature.fallbackGuard?.(options)).find(Boolean);
    const granter = this.enabled.find(({ grants }) => grants);
    if (granter && !this.enabled.some((feature) => 'fallbackGuard' in feature))
      throw misconfigured(
        granter.name,
        `gives pairs, so it needs "tokens". Add tokens: { guard }, with a jwtGuard().`,
      );
    this.hasPages = early.hasPages;
    this.paths = early.paths;
    this.mail = options.mail || this.neededBy('mail') ? readMail(options.mail) : undefined;
    this.mailTimeout = duration(this.mail?.timeout ?? '30s', 'mail.timeout');
    const { appUrl } = options;
    const linker = this.neededBy('appUrl');
    if (linker && !appUrl)
      throw misconfigured(linker, `needs "appUrl": the app's address, such as 'https://app.example'.`);
    const isFixed = typeof appUrl !== 'function' && (appUrl !== undefined || this.mail);
    this.appUrl = isFixed ? readAppUrl(appUrl) : undefined;
    this.appName = options.appName ?? this.appUrl?.hostname ?? 'Account';
    const { username = 'email', emailColumn = 'email' } = options;
    this.emailColumn = emailColumn;
    this.username = username === emailColumn ? 'email' : username;
    this.confirmationTimeout = duration(options.confirmationTimeout ?? '15m', 'confirmationTimeout');

    const passwords = known('passwords', options.passwords, ['minLength', 'banned', 'check', 'allowWeak']);
    const least = passwords.allowWeak === true ? 1 : 8;
    this.passwords = {
      ...passwords,
      minLength: atLeast(least, passwords.minLength ?? 8, 'passwords.minLength'),
    };
    this.limits = readLimits(features, options.throttle);
    this.theme = readTheme(options.theme);
    checkLinks(features, options.links);
  }

  /** The option of a feature that is on and has this need. */
  neededBy(need: Need): string | undefined {
    return this.enabled.findLast(({ needs }) => needs?.includes(need))?.name;
  }
}

function checkLinks(features: Feature[], options: AccountsOptions['links']): void {
  const names = features.flatMap((feature) => feature.links ?? []);
  for (const [name, link] of Object.entries(known('links', options, names))) {
    if (link !== undefined && typeof link !== 'function')
      throw misconfigured(`links.${name}`, 'must be a function: ({ token, email }) => url.');
  }
}

function readMail(mail: MailOptions | undefined): MailOptions | undefined {
  const { transport, from, ...rest } = known('mail', mail, [
    'transport',
    'from',
    'compose',
    'timeout',
    'waitUntil',
  ]);
  if (typeof transport?.sendMail !== 'function')
    throw misconfigured(
      'mail.transport',
      "is needed to send mails. Give anything with nodemailer's sendMail().",
    );
  if (!from) throw misconfigured('mail.from', "is missing. Give the sender, such as 'app@app.example'.");
  if (rest.waitUntil !== undefined && typeof rest.waitUntil !== 'function')
    throw misconfigured('mail.waitUntil', "must be a function, such as the host's own waitUntil().");
  return mail;
}

export function readAppUrl(text: string | undefined): URL {
  if (text && /^https?:\/\/[^?#@]+$/i.test(text) && URL.canParse(text)) return new URL(text);
  throw misconfigured(
    'appUrl',
    "must be the app's address, such as 'https://app.example'. Links in mails start with it.",
  );
}

function readLimits(features: Feature[], options: AccountsOptions['throttle']): Record<LimitName, Limit> {
  const defaults = features.flatMap((feature) => Object.entries(feature.limits ?? {}));
  const given = known(
    'throttle',
    options,
    defaults.map(([name]) => name),
  );
  const limits = defaults.map(([name, [limit, window]]) => {
    const path = `throttle.${name}`;
    const own = known(path, given[name as LimitName], ['limit', 'window']);
    return [
      name,
      {
        limit: atLeast(1, own.limit ?? limit, `${path}.limit`),
        window: duration(own.window ?? window, `${path}.window`),
      },
    ];
  });
  return Object.fromEntries(limits) as Record<LimitName, Limit>;
}

function readTheme(options: ThemeOptions | undefined): Settings['theme'] {
  const theme = known('theme', options, ['accent', 'darkAccent', 'logo', 'css']);
  for (const name of ['accent', 'darkAccent'] as const) {
    if (!/^#[\da-f]{6}$/i.test(theme[name] ?? '#000000'))
      throw misconfigured(`theme.${name}`, "must have six hex digits, such as '#0f766e'.");
  }
  return { ...theme, accent: theme.accent ?? '#4338ca' };
}
