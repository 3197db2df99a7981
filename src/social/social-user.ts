import { refused } from './errors.js';

/** What a provider says of a user, in our words. A value of the wrong type counts as missing. */
export interface SocialProfile {
  /** The provider's id for the user, which never changes: text or a whole number. */
  subject: unknown;
  email?: unknown;
  /** Only `true` counts. Give it only if the provider has proved that the address is this user's. */
  emailVerified?: unknown;
  name?: unknown;
  nickname?: unknown;
  avatar?: unknown;
}

export interface SocialTokens {
  readonly accessToken?: string;
  readonly refreshToken?: string;
  readonly idToken?: string;
  /** In seconds. */
  readonly expiresIn?: number;
}

/** Who a provider says that the visitor is. Recognise them by `issuer` and `subject` together. */
export interface SocialUser<Data = unknown> {
  /** The provider's name in the configuration. */
  readonly provider: string;
  readonly issuer: string;
  readonly subject: string;
  readonly email: string | null;
  /** Whether this provider can vouch that the user owns `email`. */
  readonly emailVerified: boolean;
  readonly name: string | null;
  readonly nickname: string | null;
  readonly avatar: string | null;
  /** The claims or the profile, as the provider sent them. */
  readonly raw: Readonly<Record<string, unknown>>;
  /** We store none of them. Not enumerable, so that logging or returning the user does not show them. */
  readonly tokens: SocialTokens;
  /** What was given to `redirect()`. Not enumerable. */
  readonly data: Data | undefined;
}

export interface Identity extends SocialProfile {
  issuer: string;
  raw: Record<string, unknown>;
}

export function socialUser<Data>(
  provider: string,
  identity: Identity,
  tokens: SocialTokens,
  data?: Data,
): SocialUser<Data> {
  const subject = Number.isSafeInteger(identity.subject) ? String(identity.subject) : identity.subject;
  if (typeof subject !== 'string' || !/^[^\p{Cc}\p{Cs}]{1,255}$/u.test(subject)) {
    throw refused('the profile has no usable id');
  }
  const email = matching(identity.email, /^(?=.{3,254}$)[^\s\p{C}@]+@[^\s\p{C}@]+$/u);
  const user = {
    provider,
    issuer: identity.issuer,
    subject,
    email,
    emailVerified: email !== null && identity.emailVerified === true,
    name: oneLine(identity.name),
    nickname: oneLine(identity.nickname),
    avatar: matching(identity.avatar, /^https:\/\/[^\s\p{C}]{1,2040}$/u),
    raw: identity.raw,
    tokens,
    data,
  };
  return Object.defineProperties(user, { tokens: { enumerable: false }, data: { enumerable: false } });
}

function matching(value: unknown, pattern: RegExp): string | null {
  return typeof value === 'string' && pattern.test(value) ? value : null;
}

function oneLine(value: unknown): string | null {
  if (typeof value !== 'string') return null;
  return /^.{1,255}/su.exec(value.replace(/[\p{Cc}\p{Cs}]+/gu, ' ').trim())?.[0] ?? null;
}
