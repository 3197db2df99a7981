const TYPES = [
  'attempting',
  'validated',
  'login',
  'authenticated',
  'failed',
  'logout',
  'otherDeviceLogout',
  'lockout',
  'rememberTheft',
  'impersonationStarted',
  'impersonationStopped',
  'impersonationDenied',
  'impersonationRefused',
  'suspended',
  'suspensionLifted',
  'unavailable',
  // Accounts emits the rest. So may an app's own flows, such as its sign-up, without importing Accounts.
  'registered',
  'verified',
  'passwordReset',
  'passwordResetForced',
  'passwordChanged',
  'twoFactorEnabled',
  'twoFactorDisabled',
  'twoFactorChallenged',
  'twoFactorFailed',
  'recoveryCodeUsed',
  'recoveryCodesGenerated',
  'profileUpdated',
  'emailChangeRequested',
  'emailChanged',
  'accountDeleted',
  'apiTokenCreated',
  'apiTokenRevoked',
  'passkeyAdded',
  'passkeyRemoved',
  'passkeyCloneSuspected',
  'identityLinked',
  'identityUnlinked',
  'mailFailed',
] as const;

/** Its keys are further types of event. The `events` that a feature declares are among them. */
export interface AuthEventTypes {}

export type AuthEventType = keyof (Record<(typeof TYPES)[number], true> & AuthEventTypes);

/** @internal Marks a feature's event that somebody other than its user has caused. The audit log takes only so many of those. */
export const BY_OTHER = Symbol('byOther');

const known = new Set<string>(TYPES);

/** @internal */
export function declareEvents(types: readonly string[]): void {
  for (const type of types) known.add(type);
}

/** @internal */
export const isOwnEvent = (type: string) => (TYPES as readonly string[]).includes(type);

/** @internal A listener to a misspelt type would never run. */
export function assertKnownEvent(type: string): void {
  if (!known.has(type))
    throw new TypeError(
      `"${type}" is no auth event, and in no feature's "events". Use one of: ${[...known].join(', ')}.`,
    );
}
