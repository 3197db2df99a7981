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
  'unavailable',
  // Accounts emits the rest. So may an app's own flows, such as its sign-up, without importing Accounts.
  'registered',
  'verified',
  'passwordReset',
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

export type AuthEventType = (typeof TYPES)[number] | keyof AuthEventTypes;

const declared = new Map<string, number | undefined>();

/** @internal With a number, the audit log takes only so many of that type in an hour, for one account. */
export function declareEvents(types: Record<string, number | undefined>): void {
  for (const [type, hourly] of Object.entries(types)) {
    if ((TYPES as readonly string[]).includes(type))
      throw new TypeError(`The event "${type}" exists already.`);
    declared.set(type, hourly);
  }
}

/** @internal */
export const declaredHourly = (type: string) => declared.get(type);

/** @internal A listener to a misspelt type would never run. */
export function assertKnownEvent(type: string): void {
  const known = [...TYPES, ...declared.keys()];
  if (!known.includes(type))
    throw new TypeError(`"${type}" is no auth event. Use one of: ${known.join(', ')}.`);
}
