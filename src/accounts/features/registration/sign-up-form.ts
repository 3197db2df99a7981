import { Injectable, NotFoundException, type OnModuleInit } from '@nestjs/common';
import { ModuleRef } from '@nestjs/core';
import { AuthService } from '../../../index.js';
import { cleanAddress } from '../../../internal.js';
import { shapeOfForm, type RouteSetup } from '../../core/definition/description.js';
import { AND_OTHERS, type Fields } from '../../core/definition/shape.js';
import type { ActionContext } from '../../core/definition/action.js';
import { EMAIL_FIELD, usernameField } from '../../core/pages/forms.js';
import type { FieldOptions } from '../../core/definition/page.js';
import { known, misconfigured } from '../../core/settings/checks.js';
import { Settings } from '../../core/settings/settings.js';
import { hasMethod, instanceOf } from '../../core/settings/app-classes.js';
import { newAddressProblem } from '../../core/users/email-address.js';
import { AccountsException, refuseIfAny } from '../../core/definition/errors.js';
import { fieldProblem } from '../../core/pages/field-rules.js';
import { PasswordPolicy } from '../../core/users/password-policy.js';
import { cleanName } from '../../core/users/user-names.js';
import type { NewUser, Registration, RegistrationOptions } from './options.js';

const OUR_FIELDS = ['password', 'password_confirmation', 'remember', '_token', '_method'];

/** The app's part of a sign-up: its fields, its rules and its `create`. */
@Injectable()
export class SignUpForm implements OnModuleInit {
  /** `false` in an app that takes only those whom it has invited. */
  isOpen = true;
  #app!: Registration;

  constructor(
    private readonly settings: Settings,
    private readonly policy: PasswordPolicy,
    private readonly modules: ModuleRef,
    private readonly auth: AuthService,
  ) {}

  async onModuleInit(): Promise<void> {
    const given = this.settings.options.registration;
    const options = typeof given === 'function' ? { create: given } : (given as RegistrationOptions);
    const { create, validate, fields, inviteOnly } = options as RegistrationOptions;
    if (
      typeof create !== 'function' ||
      (typeof given === 'function' && !hasMethod<Registration>(given, 'create'))
    )
      throw misconfigured(
        'registration',
        'needs { create }, which stores a new user, or a class with that method.',
      );
    // An instance of the app's class may have members of its own.
    if (options.constructor === Object)
      known('registration', options, ['create', 'validate', 'fields', 'inviteOnly']);
    if (inviteOnly) this.isOpen = false;
    const own = hasMethod<Registration>(create, 'create')
      ? await instanceOf(this.modules, create)
      : (options as Registration);
    this.#app = {
      create: (user) => own.create(user),
      validate: validate?.bind(options) ?? own.validate?.bind(own),
      fields: fields ?? own.fields,
    };
  }

  assertOpen(): void {
    if (!this.isOpen) throw new AccountsException('invitation_required', 'error.invitation_required');
  }

  /** All but the password's. */
  get fields(): FieldOptions[] {
    const username = usernameField(this.settings);
    const ours = username.name === 'email' ? [username] : [username, EMAIL_FIELD];
    const own = this.#app.fields ?? [];
    return [...own, ...ours.filter(({ name }) => !own.some((field) => field.name === name))];
  }

  /** The values to store. Throws with every field's error at once. */
  async read(
    { input: sent, t }: Pick<ActionContext, 'input' | 't'>,
    { hasPassword = true } = {},
  ): Promise<NewUser['input']> {
    if (this.auth.hasTenants && this.auth.tenant() === null) throw new NotFoundException();
    const { fields } = this;
    const { username } = this.settings;
    const fieldOf = (name: string) => fields.find((field) => field.name === name);
    const kept = Object.entries(sent).filter(([name]) =>
      this.#app.fields ? fieldOf(name) : !OUR_FIELDS.includes(name),
    );
    const input = Object.fromEntries(kept);
    input[username] = cleanName(input[username] ?? '');
    const email = (input.email = cleanAddress(sent.email ?? ''));

    const names = new Set([...fields.map(({ name }) => name), ...Object.keys(input)]);
    const problems = Object.fromEntries(
      [...names].map((name) => [name, fieldProblem(input[name] ?? '', fieldOf(name), t)]),
    );
    problems.email = newAddressProblem(sent.email ?? '');
    if (hasPassword) problems.password = await this.policy.problemWith(sent, [email, input[username]], t);
    for (const [name, message] of Object.entries((await this.#app.validate?.(input)) ?? {}))
      problems[name] ??= message;
    refuseIfAny(problems);
    return input;
  }

  async create(user: NewUser): Promise<unknown> {
    const tenant = this.auth.tenant();
    return this.#app.create(tenant === null ? user : { ...user, tenant });
  }
}

/** What a sign-up takes beside its address and password. Without `fields` in the option, which ones is not known before start-up. */
export function signUpFields({ options, username }: RouteSetup): Fields {
  const { fields } = (options.registration || {}) as Partial<RegistrationOptions>;
  const own = (fields ?? []).filter(({ name }) => name !== 'email' && name !== username);
  return {
    ...shapeOfForm(own),
    ...(username !== 'email' && { [username]: 'string' }),
    ...(!fields && AND_OTHERS),
  };
}
