import type { AuthErrorCode } from '../../../index.js';
import type { AccountsOptions } from './options.js';
import type { FieldOptions } from './page.js';
import type { AccountsErrorCode } from './registry.js';
import { either, INTEGER, like, named, oneOf, type Fields, type Shape } from './shape.js';

/** @internal What a route's description may depend on. */
export interface RouteSetup {
  /** How the client holds its login. */
  client: 'cookies' | 'pairs';
  /** The name of the login form's field. */
  username: string;
  options: AccountsOptions;
  isOn: (feature: string) => boolean;
  /** By `grant_type`. */
  grants: ReadonlyMap<string, { fields: Fields; errors: string[] }>;
}

/** @internal A code, or a code with a status that no feature declares for it. */
export type Refusal = AccountsErrorCode | AuthErrorCode | readonly [code: string, status: number];

/** @internal A route's description for one kind of client. */
export interface Draft {
  fields?: Fields;
  answers?: Record<number, Shape | null>;
  errors: Refusal[];
}

/** @internal */
export const PAIR = named('TokenPair', {
  access_token: like('eyJ…'),
  refresh_token: like('ngr1.…'),
  token_type: like('Bearer'),
  expires_in: INTEGER,
});

/** @internal What `AddressProof.demand` throws. The feature that verifies addresses declares it, and may be left out. */
export const UNPROVED = 'email_not_verified' as AccountsErrorCode;

/** @internal The login waits for a second factor. */
export const PAUSED = { two_factor: oneOf(true) };

/** @internal */
export const NEW_PASSWORD = { password: 'string', password_confirmation: 'string' } as const;

/** @internal The login step answers with one of these. */
export function loginShapes({ client, isOn }: RouteSetup): Shape[] {
  if (client === 'cookies') return [{ two_factor: 'boolean' }];
  return isOn('twoFactor') ? [PAIR, PAUSED] : [PAIR];
}

/** @internal What a script may send for a form's fields. Text is always accepted. */
export function shapeOfForm(fields: readonly Pick<FieldOptions, 'name' | 'type' | 'required'>[]): Fields {
  const entries = fields.map(({ name, type, required = true }) => {
    const native = type === 'checkbox' ? 'boolean' : type === 'number' ? 'number' : 'string';
    return [required ? name : `${name}?`, either(native, 'string')] as const;
  });
  return Object.fromEntries(entries);
}
