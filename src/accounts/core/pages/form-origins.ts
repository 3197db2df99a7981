import { Injectable } from '@nestjs/common';
import { Keyring } from '../../../index.js';
import { AccountUsers } from '../users/account-users.js';
import { AccountsException } from '../definition/errors.js';
import { sha256 } from '../records/secrets.js';
import type { ActionContext } from '../definition/action.js';

const PURPOSE = 'form-account-v1';
const ACCOUNT_FIELD = '_account';
const VALUES_FIELD = '_was';

/** A text input drops line breaks, and we drop the spaces at the ends. */
const digestOf = (value: string) => sha256(value.replace(/[\r\n]/g, '').trim()).slice(0, 16);

/**
 * A tab may stay open while somebody else logs in, or while the account changes. So a form says whom it was drawn for,
 * and with which values. A form or a script that does not say is taken as it comes.
 */
@Injectable()
export class FormOrigins {
  constructor(
    private readonly users: AccountUsers,
    private readonly keys: Keyring,
  ) {}

  /** The hidden fields. `sent` is a form that is being shown again, whose values still date from its first drawing. */
  fieldsFor(user: object | null, stored: Record<string, string> | undefined, sent: Record<string, string>) {
    const fields: Record<string, string> = {};
    if (user) fields[ACCOUNT_FIELD] = this.keys.sign(PURPOSE, this.users.guard.accountId(user));
    const digests = Object.entries(stored ?? {}).map(([name, value]) => [name, digestOf(value)]);
    if (stored) fields[VALUES_FIELD] = sent[VALUES_FIELD] ?? new URLSearchParams(digests).toString();
    return fields;
  }

  /** Throws a 409 for a form that was drawn for another account. A page's script may send the field in its query. */
  async assertDrawnFor(user: object, { input, request, t }: ActionContext): Promise<void> {
    const sent = input[ACCOUNT_FIELD] ?? request.query[ACCOUNT_FIELD];
    if (typeof sent !== 'string' || this.keys.verify(PURPOSE, this.users.guard.accountId(user), sent)) return;
    const name = await this.users.usernameOf(user);
    throw new AccountsException('account_changed', t('error.accountChanged', { name }));
  }
}

/** Whether the form was drawn with this value in that field, so that sending it asks for no change. */
export function isUntouched(input: Record<string, string>, name: string, value: string): boolean {
  return new URLSearchParams(input[VALUES_FIELD]).get(name) === digestOf(value);
}
