import type { RouteSettings } from '../../core/definition/feature.js';

/** What Swagger says of a route, beyond what its access and path show. */
export interface RouteDoc {
  summary: string;
  /** The names of its fields: text, or with `[]` a list and with `{}` an object. A last `?` marks an optional one. */
  body?: string[];
  /** It needs the header that an earlier step gave. */
  readsState?: true;
  /** Default 200. */
  status?: number;
  /** An example, from which the schema is made. */
  answer?: object;
  /** Refusals of its own, by status. */
  refusals?: Record<number, string>;
}

const PAIR = { access_token: 'eyJ…', refresh_token: 'ngr1.…', token_type: 'Bearer', expires_in: 900 };
const NEW_PASSWORD = ['password', 'password_confirmation'];
const CODE = ['code?', 'recovery_code?'];
const RECOVERY_CODES = ['7k2m9x-q4w8e1-r5t3y6-h0j2n4'];
const SETUP = { svg: '<svg>…</svg>', url: 'otpauth://totp/…' };
const SECRET = { secretKey: 'JBSWY3DPEHPK3PXP' };
const OPTIONS = { options: { challenge: '…' } };
const PASSKEY = { id: '…', name: 'Phone', createdAt: new Date(0), lastUsedAt: new Date(0) };
const API_TOKEN = {
  id: '…',
  name: 'CI',
  abilities: ['*'],
  createdAt: new Date(0),
  expiresAt: new Date(0),
  lastUsedAt: new Date(0),
};
const DEVICE = {
  id: '…',
  ip: '203.0.113.7',
  userAgent: 'Shop/2.1',
  createdAt: new Date(0),
  lastSeenAt: new Date(0),
  current: true,
};

/** What we read of other features' options. They are not imported, so that any of them can be removed. */
interface OtherOptions {
  emailVerification?: unknown;
  registration?: { fields?: { name: string; required?: boolean }[] };
  profile?: { fields?: (string | { name: string })[] };
}

/**
 * The routes as a token client sees them, by method, path name and any further segment.
 * One that is not listed is still shown, without its fields.
 */
export function routeDocs({ username, options: given }: RouteSettings): Partial<Record<string, RouteDoc>> {
  const options = given as OtherOptions;
  const own = (options.registration?.fields ?? []).map(({ name, required = true }) =>
    required ? name : `${name}?`,
  );
  const profileFields = options.profile?.fields ?? [];
  return {
    'POST token': {
      summary: 'Log in',
      body: [username, 'password', ...CODE],
      answer: PAIR,
      refusals: {
        401: 'A code is needed: `two_factor_required`.',
        429: 'Too many failures: `too_many_attempts`.',
      },
    },
    'POST refreshToken': {
      summary: 'Trade a refresh token for the next pair',
      body: ['refresh_token'],
      answer: PAIR,
      refusals: { 401: 'The login has ended: `invalid_grant`.' },
    },
    'DELETE token': {
      summary: 'Log out, with the access token or a refresh token',
      body: ['refresh_token?'],
      status: 204,
      refusals: { 401: 'Neither token was good: `unauthenticated`.' },
    },
    'POST register': {
      summary: 'Sign up',
      body: [...own, username, 'email', ...NEW_PASSWORD],
      status: 201,
      answer: options.emailVerification ? {} : PAIR,
    },
    'POST forgotPassword': { summary: 'Mail a reset link', body: ['email'], answer: { message: '…' } },
    'POST resetPassword': {
      summary: 'Reset the password',
      body: ['token', 'email?', ...NEW_PASSWORD],
      answer: { message: '…' },
    },
    'GET verifyEmail': { summary: 'Whether the address is verified', answer: { verified: true } },
    'POST verifyEmail': { summary: 'Verify the address', body: ['token'], status: 204 },
    'POST verifyEmail/:token': { summary: 'Verify the address', status: 204 },
    'POST verificationNotification': { summary: 'Mail a new verification link', status: 202 },
    'GET confirmedPasswordStatus': {
      summary: 'Whether this login is confirmed',
      answer: { confirmed: true },
    },
    'POST confirmPassword': {
      summary: 'Confirm the identity of this login',
      body: ['password'],
      status: 201,
    },
    'PUT password': { summary: 'Change the password', body: ['current_password', ...NEW_PASSWORD] },
    'GET profile': { summary: 'Read the profile', answer: { email: '…', pendingEmail: '…' } },
    'PUT profile': {
      summary: 'Change the profile. A new address needs a confirmed login, and counts once its link is used',
      body: [...profileFields.map((field) => `${typeof field === 'string' ? field : field.name}?`), 'email?'],
      answer: { pendingEmail: '…' },
      refusals: { 423: 'Confirm the identity first: `password_confirmation_required`.' },
    },
    'POST changeEmail': { summary: 'Move to the new address', body: ['token'], status: 204 },
    'POST changeEmail/:token': { summary: 'Move to the new address', status: 204 },
    'DELETE changeEmail': { summary: 'Cancel the change of address', status: 204 },
    'DELETE user': { summary: 'Delete the account', status: 204 },
    'GET apiTokens': { summary: 'List the API tokens', answer: [API_TOKEN] },
    'POST apiTokens': {
      summary: 'Make an API token',
      body: ['name', 'abilities[]?'],
      status: 201,
      answer: { id: '…', plainText: 'ngh1_…' },
    },
    'DELETE apiTokens/:id': { summary: 'Revoke an API token', status: 204 },
    'GET activity': {
      summary: 'Recent activity, 20 entries. For older ones, send the last `at` as `?before=`',
      answer: [
        { type: 'login', at: new Date(0), ip: DEVICE.ip, userAgent: DEVICE.userAgent, impersonated: false },
      ],
    },
    'GET devices': { summary: 'List the devices', answer: [DEVICE] },
    'DELETE devices': { summary: 'Log the other devices out', body: ['password'], status: 204 },
    'DELETE devices/:id': { summary: 'Log one device out', status: 204 },
    'GET twoFactor': { summary: 'Whether two-factor is on', answer: { enabled: true, recoveryCodesLeft: 8 } },
    'POST twoFactor': {
      summary: 'Begin to set two-factor up',
      body: ['force?'],
      answer: { ...SETUP, ...SECRET },
    },
    'DELETE twoFactor': { summary: 'Turn two-factor off' },
    'GET twoFactorQrCode': { summary: 'The QR code of the set-up', answer: SETUP },
    'GET twoFactorSecretKey': { summary: 'The secret of the set-up', answer: SECRET },
    'POST confirmTwoFactor': {
      summary: 'Turn two-factor on',
      body: ['code'],
      answer: { recoveryCodes: RECOVERY_CODES },
    },
    'GET recoveryCodes': {
      summary: 'The recovery codes that were just made',
      readsState: true,
      answer: RECOVERY_CODES,
    },
    'POST recoveryCodes': {
      summary: 'Replace the recovery codes',
      answer: { recoveryCodes: RECOVERY_CODES },
    },
    'POST sendConfirmationCode': { summary: 'Mail a code that confirms this login', status: 202 },
    'POST confirmationCode': {
      summary: 'Confirm this login by the mailed code',
      body: ['code'],
      status: 201,
    },
    'POST magicLink': { summary: 'Mail a login link and code', body: ['email'], answer: { message: '…' } },
    'POST magicLink/:token': { summary: 'Log in by the mailed link', readsState: true, answer: PAIR },
    'POST loginCode': {
      summary: 'Log in by the mailed code',
      readsState: true,
      body: ['code'],
      answer: PAIR,
    },
    'GET social/:name/nonce': { summary: "A nonce for the provider's SDK", answer: { nonce: '…' } },
    'POST social/:name/token': {
      summary: "Log in or sign up with the token of a provider's SDK",
      readsState: true,
      body: ['token'],
      answer: PAIR,
    },
    'POST social/:name/confirm': {
      summary: "Confirm this login with the token of a provider's SDK",
      readsState: true,
      body: ['token'],
      status: 201,
    },
    'GET identitySignUp': { summary: 'What a sign-up through a provider waits for', readsState: true },
    'POST identitySignUp': {
      summary: 'Finish a sign-up through a provider',
      readsState: true,
      body: ['token?', ...own],
      status: 201,
      answer: PAIR,
    },
    'GET identities': { summary: 'List the linked identities' },
    'POST identities': {
      summary: 'Link an identity',
      readsState: true,
      body: ['provider', 'token'],
      status: 201,
    },
    'DELETE identities/:id': { summary: 'Unlink an identity', status: 204 },
    'GET passkeys': { summary: 'List the passkeys', answer: [PASSKEY] },
    'GET passkeyOptions': { summary: 'Options to make a passkey', answer: OPTIONS },
    'POST passkeys': {
      summary: 'Add a passkey',
      body: ['name', 'credential{}'],
      answer: { id: '…', name: 'Phone' },
    },
    'PUT passkeys/:id': { summary: 'Rename a passkey', body: ['name'], answer: { id: '…', name: 'Phone' } },
    'DELETE passkeys/:id': { summary: 'Remove a passkey' },
    'GET passkeyLoginOptions': { summary: 'Options to log in with a passkey', answer: OPTIONS },
    'POST passkeyLogin': { summary: 'Log in with a passkey', body: ['credential{}'], answer: PAIR },
    'GET passkeyConfirmOptions': { summary: 'Options to confirm this login with a passkey', answer: OPTIONS },
    'POST passkeyConfirm': { summary: 'Confirm this login with a passkey', body: ['credential{}'] },
    'GET passkeyChallengeOptions': {
      summary: 'Options to use a passkey in place of a code',
      readsState: true,
      answer: OPTIONS,
    },
    'POST passkeyChallenge': {
      summary: 'Finish a login that owes a code',
      body: ['credential{}'],
      readsState: true,
      answer: PAIR,
    },
    'POST twoFactorChallenge': {
      summary: 'Finish a login that owes a code',
      readsState: true,
      body: CODE,
      answer: PAIR,
    },
  };
}
