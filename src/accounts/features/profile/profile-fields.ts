import { Injectable, type OnApplicationBootstrap } from '@nestjs/common';
import type { FieldOptions } from '../../core/definition/page.js';
import { featureOptions, misconfigured } from '../../core/settings/checks.js';
import { Settings } from '../../core/settings/settings.js';
import { AccountUsers } from '../../core/users/account-users.js';
import { fieldProblem, isBoxSet } from '../../core/pages/field-rules.js';
import type { Translate } from '../../core/definition/translate.js';
import type { ProfileOptions } from './options.js';

/** Whoever could edit one of these could become another user, or skip a check. */
const PROTECTED = /^_?id$|password|token|secret|verified/i;

/** The columns that the app lets its users edit, as text. */
@Injectable()
export class ProfileFields implements OnApplicationBootstrap {
  readonly options: ProfileOptions;
  /** Without the address, which has a flow of its own. */
  readonly all: FieldOptions[];
  readonly changesEmail: boolean;

  constructor(
    private readonly settings: Settings,
    private readonly users: AccountUsers,
  ) {
    const names = ['fields', 'validate', 'changeEmail', 'lifetime'];
    this.options = featureOptions('profile', settings.options.profile, names);
    const { fields = [], changeEmail = Boolean(settings.mail) } = this.options;
    if (!Array.isArray(fields)) throw misconfigured('profile.fields', "must be a list, such as ['name'].");
    if (changeEmail && !settings.mail)
      throw misconfigured('profile.changeEmail', 'needs "mail", to send a link to the new address.');
    this.changesEmail = changeEmail;
    this.all = (fields as (string | FieldOptions)[])
      .map((field) => this.#readField(field))
      .filter(({ name }) => !['email', plain(settings.emailColumn)].includes(plain(name)));
  }

  async onApplicationBootstrap(): Promise<void> {
    if (!this.users.provider.updateColumn)
      throw misconfigured('profile', 'needs a provider with updateColumn().');
    if (this.changesEmail) await this.users.requireColumn(this.settings.emailColumn, 'emailColumn');
    for (const { name } of this.all) await this.users.requireColumn(name, 'profile.fields');
  }

  /** A ticked box is `'1'`, and an empty one `''`. */
  async read(user: object): Promise<Record<string, string>> {
    const entries = this.all.map(async (field) => [field.name, await this.#textOf(user, field)] as const);
    return Object.fromEntries(await Promise.all(entries));
  }

  /** What was sent for this field, in the form that `read` gives. */
  clean({ type }: FieldOptions, sent: string): string {
    return type === 'checkbox' ? (isBoxSet(sent) ? '1' : '') : sent.trim();
  }

  problemWith(field: FieldOptions, value: string, t: Translate): string | undefined {
    const problem = fieldProblem(value, field, t);
    if (problem || value === '') return problem;
    if (field.type === 'number' && !/^-?\d{1,15}(\.\d+)?$/.test(value)) return 'error.number';
    if (field.type === 'date' && new Date(value).toJSON()?.slice(0, 10) !== value) return 'error.date';
    return undefined;
  }

  async write(user: object, { name, type }: FieldOptions, value: string): Promise<void> {
    const { provider } = this.users;
    if (type === 'checkbox' && provider.updateFlag) return provider.updateFlag(user, name, value !== '');
    if (type === 'checkbox') return provider.updateColumn!(user, name, value !== '');
    if (value === '' && (type === 'number' || type === 'date'))
      return provider.updateColumn!(user, name, null);
    return provider.updateColumn!(user, name, type === 'number' ? Number(value) : value);
  }

  async #textOf(user: object, { name, type }: FieldOptions): Promise<string> {
    const { users } = this;
    if (type === 'checkbox')
      return (await (users.provider.readFlag?.(user, name) ?? users.read(user, name))) ? '1' : '';
    const date = type === 'date' && (await users.read(user, name));
    if (!(date instanceof Date)) return users.readText(user, name);
    // Drivers give a day as midnight in the server's time zone.
    return new Date(date.getTime() - date.getTimezoneOffset() * 60_000).toISOString().slice(0, 10);
  }

  #readField(given: string | FieldOptions): FieldOptions {
    const field = typeof given === 'string' ? { name: given, label: this.#labelOf(given) } : given;
    if (typeof field?.name !== 'string' || typeof field.label !== 'string')
      throw misconfigured('profile.fields', "takes a column's name, or { name, label }.");
    const { emailVerification } = this.settings.options as { emailVerification?: { column?: string } };
    if (PROTECTED.test(field.name) || plain(field.name) === plain(emailVerification?.column ?? ''))
      throw misconfigured('profile.fields', `holds "${field.name}", which users must not edit.`);
    return field.type === 'checkbox' ? { required: false, ...field } : field;
  }

  #labelOf(name: string): string {
    if (name === this.settings.username) return 'field.username';
    if (name === 'name') return 'field.name';
    const words = name.replace(/_|(?<=[a-z])(?=[A-Z])/g, ' ').toLowerCase();
    return words.charAt(0).toUpperCase() + words.slice(1);
  }
}

/** A provider finds a column by its own name and by its property's, such as `mail_address` and `mailAddress`. */
export function plain(column: string): string {
  return column.replaceAll('_', '').toLowerCase();
}
