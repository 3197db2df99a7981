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

/** Its keys are further types of event. A feature's `events` are among them, and so are those for `AuditLog.record`. */
export interface AuthEventTypes {}

export type AuthEventType = keyof (Record<(typeof TYPES)[number], true> & AuthEventTypes);

/** @internal Marks a feature's event that its user has not caused. Without an actor, the audit log takes only so many of those. */
export const BY_STRANGER = Symbol('byStranger');

/** @internal Marks an event of work that has outlived the request of somebody other than its user. */
export const AFTER_ANSWER = Symbol('afterAnswer');

/** Whoever holds the password, the code or the token causes these, and it does not matter who else is logged in. */
const NO_ACTS = new Set<AuthEventType>([
  'attempting',
  'validated',
  'login',
  'authenticated',
  'failed',
  'logout',
  'lockout',
  'rememberTheft',
  'twoFactorChallenged',
  'twoFactorFailed',
  'recoveryCodeUsed',
  'passkeyCloneSuspected',
  // These name their actor themselves, or have none.
  'impersonationStarted',
  'impersonationStopped',
  'impersonationDenied',
  'impersonationRefused',
  'mailFailed',
]);

/** @internal Whether one user can do this to another. */
export const mayBeAnAct = (type: AuthEventType) => !NO_ACTS.has(type);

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
