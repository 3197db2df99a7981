import { Injectable } from '@nestjs/common';
import type { ActionContext, Reply } from '../../core/definition/action.js';
import { Clients } from '../../core/logins/clients.js';
import { Confirmation } from '../../core/logins/confirmation.js';
import { isUntouched } from '../../core/pages/form-origins.js';
import { LinkPages } from '../../core/pages/link-pages.js';
import { routesOf, type RouteOptions, type UserContext } from '../../core/definition/route.js';
import { shapeOfForm, type RouteSetup } from '../../core/definition/description.js';
import { EMAIL_FIELD } from '../../core/pages/forms.js';
import { linkExpired } from '../../core/pages/message.pages.js';
import { view, type FieldOptions } from '../../core/definition/page.js';
import { AccountUsers } from '../../core/users/account-users.js';
import { EmailChanges } from './email-changes.js';
import { plain, ProfileFields } from './profile-fields.js';
import { Profile } from './profile.js';
import { confirmEmailChangePage, profilePage } from './profile.pages.js';

@Injectable()
export class ProfileFlow {
  constructor(
    private readonly users: AccountUsers,
    private readonly profile: Profile,
    private readonly fields: ProfileFields,
    private readonly emails: EmailChanges,
    private readonly linkPages: LinkPages,
    private readonly confirmation: Confirmation,
    private readonly clients: Clients,
  ) {}

  async show({ user, wantsJson, unsent }: UserContext): Promise<Reply> {
    const [stored, email, pendingEmail] = await Promise.all([
      this.fields.read(user),
      this.users.emailOf(user),
      this.profile.pendingEmail(user),
    ]);
    const boxes = this.fields.all.filter(({ type }) => type === 'checkbox');
    const flags = Object.fromEntries(boxes.map(({ name }) => [name, stored[name] !== '']));
    if (wantsJson) return { json: { ...stored, ...flags, email, pendingEmail } };

    const values: Record<string, string> = { ...stored, email, ...unsent };
    const address = { ...EMAIL_FIELD, hint: 'profile.emailHint', required: email !== '' };
    const fields = [...this.fields.all, ...(this.fields.changesEmail ? [address] : [])].map((field) => ({
      ...field,
      value: values[field.name],
    }));
    return {
      view: {
        ...view('profile', profilePage, { fields, email, pendingEmail }),
        stored: { ...stored, email },
      },
    };
  }

  async updateProfile({ user, input, wantsJson, t, url }: UserContext): Promise<Reply> {
    // A form leaves out a box that is not ticked.
    for (const { name, type } of wantsJson ? [] : this.fields.all)
      if (type === 'checkbox') input[name] ??= '';
    const changes = await this.profile.changesIn(user, await this.#asMeant(user, input), t);
    const { fields, email } = changes;
    // The address and the user name both decide how the user logs in.
    if (email || fields.some(([field]) => this.profile.isUsername(field)))
      await this.confirmation.demand(user);
    await this.profile.apply(user, changes);
    return {
      json: { pendingEmail: await this.profile.pendingEmail(user) },
      redirect: url('profile'),
      notice: email ? 'notice.emailChangeSent' : 'notice.profileUpdated',
    };
  }

  async cancelEmailChange({ user, url }: UserContext): Promise<Reply> {
    await this.profile.cancelEmailChange(user);
    return { status: 204, redirect: url('profile'), notice: 'notice.emailChangeCancelled' };
  }

  async showLink(context: ActionContext): Promise<Reply> {
    const { token = '' } = context.input;
    const opened = await this.emails.open(token);
    if (!opened) return linkExpired(context.t, context.url('profile'));
    const email = opened.address;
    const warning = await this.linkPages.warning(context, opened.link.email);
    return {
      json: { email },
      view: view('confirmEmailChange', confirmEmailChangePage, { token, email }),
      ...warning,
    };
  }

  /** Needs no login, since mail is often read on another device; and gives none. */
  async changeEmail(context: ActionContext): Promise<Reply> {
    const { input, wantsJson, url } = context;
    const user = await this.profile.changeEmail(input.token ?? '');
    const isIn = !wantsJson && this.users.hasSessions && (await this.clients.current.guard.user());
    const reply = { status: 204, redirect: url(isIn ? 'profile' : 'login'), notice: 'notice.emailChanged' };
    return this.linkPages.outcome(context, user, 'linkUsed.emailChanged', reply);
  }

  /** The account may have changed since the form was drawn. A field that nobody has touched means today's value. */
  async #asMeant(user: object, input: Record<string, string>): Promise<Record<string, string>> {
    const stored: Record<string, string> = {
      ...(await this.fields.read(user)),
      email: await this.users.emailOf(user),
    };
    const untouched = [...this.fields.all, EMAIL_FIELD].filter(
      (field) =>
        field.name in input && isUntouched(input, field.name, this.fields.clean(field, input[field.name]!)),
    );
    return { ...input, ...Object.fromEntries(untouched.map(({ name }) => [name, stored[name]!])) };
  }
}

/** `profile.fields`. `ProfileFields` has checked them by now. */
function ownFields({ options }: RouteSetup): Pick<FieldOptions, 'name' | 'type'>[] {
  const { profile } = options;
  const given = (typeof profile === 'object' && profile.fields) || [];
  const emailColumns = ['email', plain(options.emailColumn ?? 'email')];
  return given
    .map((field) => (typeof field === 'string' ? { name: field } : field))
    .filter(({ name }) => !emailColumns.includes(plain(name)));
}

const own = { access: 'user', form: 'show', changesCredential: true } as const;
const link = {
  method: 'POST',
  path: 'changeEmail',
  access: 'anyone',
  form: 'showLink',
  summary: 'Move to the new address',
  fields: { token: 'string' },
  answers: { 204: null },
  errors: ['invalid_link'],
} satisfies RouteOptions<'showLink'>;

export const profileRoutes = routesOf(ProfileFlow, {
  show: {
    method: 'GET',
    path: 'profile',
    access: 'user',
    summary: 'Read the profile',
    varies(setup) {
      const values = ownFields(setup).map(
        ({ name, type }) => [name, type === 'checkbox' ? 'boolean' : 'string'] as const,
      );
      return {
        answers: { 200: { ...Object.fromEntries(values), email: 'string', pendingEmail: 'string | null' } },
      };
    },
  },
  updateProfile: {
    ...own,
    method: 'PUT',
    path: 'profile',
    throttled: 'email',
    summary: 'Change the profile',
    note: 'A new address needs a confirmed login, and counts once its link is used.',
    answers: { 200: { pendingEmail: 'string | null' } },
    errors: ['password_confirmation_required'],
    varies: (setup) => ({
      fields: {
        ...shapeOfForm(ownFields(setup).map((field) => ({ ...field, required: false }))),
        'email?': 'string',
      },
    }),
  },
  showLink: {
    method: 'GET',
    path: 'changeEmail',
    param: 'token',
    access: 'anyone',
    pageOnly: true,
    answers: { 200: { email: 'string' } },
  },
  changeEmail: [link, { ...link, param: 'token' }],
  cancelEmailChange: {
    ...own,
    method: 'DELETE',
    path: 'changeEmail',
    summary: 'Cancel the change of address',
    answers: { 204: null },
  },
});
