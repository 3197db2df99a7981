import { atLeast, duration, known, misconfigured } from './checks.js';
import type { AccountsOptions, LimitName, MailOptions, PasswordOptions, ThemeOptions } from './options.js';
import type { Shape } from './shape.js';

const OPTIONS: (keyof AccountsOptions)[] = [
  'appUrl',
  'appName',
  'mail',
  'guard',
  'username',
  'emailColumn',
  'login',
  'passwordChange',
  'devices',
  'registration',
  'passwordReset',
  'emailVerification',
  'twoFactor',
  'passwords',
  'confirmationTimeout',
  'throttle',
  'paths',
  'texts',
  'locale',
  'theme',
  'layout',
  'pages',
  'actions',
];

const LIMITS: Record<LimitName, [limit: number, window: string]> = {
  signUps: [20, '10m'],
  mailRequests: [20, '10m'],
  mails: [6, '1h'],
  codes: [5, '1m'],
  codesPerDay: [50, '1d'],
};

export interface Limit {
  limit: number;
  window: number;
}

/** The options, checked and with their defaults. */
export class Settings {
  readonly has: Shape['has'];
  readonly paths: Shape['paths'];
  readonly appUrl: URL | undefined;
  readonly appName: string;
  readonly mail: MailOptions | undefined;
  readonly emailColumn: string;
  /** The name of the login form's field: `email`, or another column. */
  readonly username: string;
  readonly resetLifetime: number;
  readonly verificationLifetime: number;
  readonly verifiedColumn: string | undefined;
  readonly confirmationTimeout: number;
  readonly passwords: PasswordOptions & { minLength: number };
  readonly limits: Record<LimitName, Limit>;
  readonly theme: ThemeOptions & { accent: string };

  constructor(
    shape: Shape,
    readonly options: AccountsOptions,
  ) {
    known('', options, OPTIONS);
    shape.assertSame(options);
    this.has = shape.has;
    this.paths = shape.paths;
    this.mail = readMail(options);
    this.appUrl = options.appUrl === undefined && !this.mail ? undefined : readAppUrl(options.appUrl);
    this.appName = options.appName ?? this.appUrl?.hostname ?? 'Account';
    const { username = 'email', emailColumn = 'email' } = options;
    this.emailColumn = emailColumn;
    this.username = username === emailColumn ? 'email' : username;

    const reset = known('passwordReset', tuning(options.passwordReset), ['lifetime']);
    const verification = known('emailVerification', tuning(options.emailVerification), [
      'lifetime',
      'column',
    ]);
    this.resetLifetime = duration(reset.lifetime ?? '60m', 'passwordReset.lifetime');
    this.verificationLifetime = duration(verification.lifetime ?? '60m', 'emailVerification.lifetime');
    this.verifiedColumn = verification.column;
    this.confirmationTimeout = duration(options.confirmationTimeout ?? '15m', 'confirmationTimeout');

    const passwords = known('passwords', options.passwords, ['minLength', 'banned', 'check']);
    this.passwords = { ...passwords, minLength: atLeast(8, passwords.minLength ?? 8, 'passwords.minLength') };
    this.limits = readLimits(options.throttle);
    this.theme = readTheme(options.theme);
  }
}

function tuning<T extends object>(option: T | boolean | undefined): T | undefined {
  return typeof option === 'boolean' ? undefined : option;
}

function readMail({ mail, passwordReset, emailVerification }: AccountsOptions): MailOptions | undefined {
  if (!mail && !passwordReset && !emailVerification) return undefined;
  const { transport, from } = known('mail', mail, ['transport', 'from', 'compose']);
  if (typeof transport?.sendMail !== 'function')
    throw misconfigured(
      'mail.transport',
      "is needed to send mails. Give anything with nodemailer's sendMail().",
    );
  if (!from) throw misconfigured('mail.from', "is missing. Give the sender, such as 'app@app.example'.");
  return mail;
}

function readAppUrl(text: string | undefined): URL {
  if (text && /^https?:\/\/[^?#@]+$/i.test(text) && URL.canParse(text)) return new URL(text);
  throw misconfigured(
    'appUrl',
    "must be the app's address, such as 'https://app.example'. Links in mails start with it.",
  );
}

function readLimits(options: AccountsOptions['throttle']): Record<LimitName, Limit> {
  const given = known('throttle', options, Object.keys(LIMITS));
  const limits = Object.entries(LIMITS).map(([name, [limit, window]]) => {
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
