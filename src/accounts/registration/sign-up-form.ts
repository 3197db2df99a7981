import { Injectable, type OnModuleInit } from '@nestjs/common';
import { ModuleRef } from '@nestjs/core';
import { known, misconfigured } from '../config/checks.js';
import type { NewUser, Registration, RegistrationOptions } from '../config/options.js';
import { Settings } from '../config/settings.js';
import type { ActionContext } from '../http/action.js';
import { EMAIL_FIELD, usernameField } from '../pages/forms.js';
import type { FieldOptions } from '../pages/page.js';
import { hasMethod, instanceOf } from '../support/app-classes.js';
import { addressProblem, cleanAddress } from '../support/email-address.js';
import { refuseIfAny } from '../support/errors.js';
import { PasswordPolicy } from '../support/password-policy.js';
import type { Translate } from '../texts/translate.js';

const OUR_FIELDS = ['password', 'password_confirmation', 'remember', '_token', '_method'];

/** The app's part of a sign-up: its fields, its rules and its `create`. */
@Injectable()
export class SignUpForm implements OnModuleInit {
  #app!: Registration;

  constructor(
    private readonly settings: Settings,
    private readonly policy: PasswordPolicy,
    private readonly modules: ModuleRef,
  ) {}

  async onModuleInit(): Promise<void> {
    const given = this.settings.options.registration;
    const options = typeof given === 'function' ? { create: given } : (given as RegistrationOptions);
    const { create, validate, fields } = options;
    if (
      typeof create !== 'function' ||
      (typeof given === 'function' && !hasMethod<Registration>(given, 'create'))
    )
      throw misconfigured(
        'registration',
        'needs { create }, which stores a new user, or a class with that method.',
      );
    // An instance of the app's class may have members of its own.
    if (options.constructor === Object) known('registration', options, ['create', 'validate', 'fields']);
    const own = hasMethod<Registration>(create, 'create')
      ? await instanceOf(this.modules, create)
      : (options as Registration);
    this.#app = {
      create: (user) => own.create(user),
      validate: validate?.bind(options) ?? own.validate?.bind(own),
      fields: fields ?? own.fields,
    };
  }

  /** All but the password's. */
  get fields(): FieldOptions[] {
    const username = usernameField(this.settings);
    const ours = username.name === 'email' ? [username] : [username, EMAIL_FIELD];
    const own = this.#app.fields ?? [];
    return [...own, ...ours.filter(({ name }) => !own.some((field) => field.name === name))];
  }

  /** The values to store. Throws with every field's error at once. */
  async read({ input: sent, t }: ActionContext): Promise<NewUser['input']> {
    const { fields } = this;
    const { username } = this.settings;
    const fieldOf = (name: string) => fields.find((field) => field.name === name);
    const kept = Object.entries(sent).filter(([name]) =>
      this.#app.fields ? fieldOf(name) : !OUR_FIELDS.includes(name),
    );
    const input = Object.fromEntries(kept);
    input[username] = input[username]?.trim() ?? '';
    const email = (input.email = cleanAddress(sent.email ?? ''));

    const names = new Set([...fields.map(({ name }) => name), ...Object.keys(input)]);
    const problems = Object.fromEntries(
      [...names].map((name) => [name, problemWith(input[name] ?? '', fieldOf(name), t)]),
    );
    problems.email = addressProblem(sent.email ?? '');
    problems.password = await this.policy.problemWith(sent, [email, input[username]], t);
    for (const [name, message] of Object.entries((await this.#app.validate?.(input)) ?? {}))
      problems[name] ??= message;
    refuseIfAny(problems);
    return input;
  }

  async create(user: NewUser): Promise<void> {
    await this.#app.create(user);
  }
}

function problemWith(value: string, field: FieldOptions | undefined, t: Translate): string | undefined {
  const { required = true, maxLength: max = 255, type } = field ?? { required: false };
  const isEmpty = value.trim() === '' || (type === 'checkbox' && ['false', '0'].includes(value));
  if (required && isEmpty) return 'error.required';
  if (Array.from(value).length > max) return t('error.tooLong', { max });
  // PostgreSQL cannot store it.
  return value.includes('\0') ? 'error.invalid' : undefined;
}
