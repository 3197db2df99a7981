import type { Type } from '@nestjs/common';
import type { FieldOptions } from '../../core/definition/page.js';
import type { FieldErrors } from '../../core/definition/options.js';

export interface NewUser {
  /** Trimmed and in lower case. */
  email: string;
  /** Store it as it is. */
  passwordHash: string;
  /** The form's other values, as text: those of `fields` if it is set, else all that were sent. */
  input: Record<string, string>;
  /** In an app with tenants: whose user this is. */
  tenant?: string;
}

export interface Registration {
  /** Stores the user. A duplicate-key error counts as "already taken". */
  create(user: NewUser): unknown;
  /** Runs for every sign-up, whether or not the address has an account. */
  validate?(input: Record<string, string>): FieldErrors | void | Promise<FieldErrors | void>;
  /** More fields for the form. */
  fields?: readonly FieldOptions[];
}

export interface RegistrationOptions extends Omit<Registration, 'create'> {
  create: Registration['create'] | Type<Registration>;
  /** Closes every way to sign up but `SignUp.registerVerified`, which an invitation uses. */
  inviteOnly?: boolean;
}
