import { Injectable } from '@nestjs/common';
import type { Reply } from '../../core/definition/action.js';
import { Confirmation } from '../../core/logins/confirmation.js';
import { routesOf, type UserContext } from '../../core/definition/route.js';
import { NEW_PASSWORD } from '../../core/definition/description.js';
import { button, currentPassword, newPassword, passwordOwner } from '../../core/pages/forms.js';
import { html, type Html } from '../../core/definition/html.js';
import { view, type FilledSlots, type Page } from '../../core/definition/page.js';
import { Settings } from '../../core/settings/settings.js';
import { AccountUsers } from '../../core/users/account-users.js';
import { WaysIn } from '../../core/logins/ways-in.js';
import { PasswordChange } from './password-change.js';

@Injectable()
export class PasswordFlow {
  constructor(
    private readonly settings: Settings,
    private readonly users: AccountUsers,
    private readonly confirmation: Confirmation,
    private readonly ways: WaysIn,
    private readonly passwords: PasswordChange,
  ) {}

  async show({ user }: UserContext): Promise<Reply> {
    const data = {
      username: await this.users.usernameOf(user),
      minLength: this.settings.passwords.minLength,
    };
    if (await this.ways.hasPassword(user))
      return { view: view('changePassword', passwordPage, data, ['passwordAdvice']) };
    // Asked now, so that nobody types a new password only to be sent away.
    await this.confirmation.demand(user);
    return { view: view('setPassword', firstPasswordPage, data) };
  }

  async changePassword({ user, input, url }: UserContext): Promise<Reply> {
    const isFirst = !(await this.ways.hasPassword(user));
    await this.passwords.change(
      input.current_password,
      input.password ?? '',
      input.password_confirmation ?? '',
    );
    return { redirect: url('password'), notice: isFirst ? 'notice.passwordSet' : 'notice.passwordChanged' };
  }
}

export const passwordRoutes = routesOf(PasswordFlow, {
  show: {
    method: 'GET',
    path: 'password',
    access: 'user',
    pageOnly: true,
    errors: ['password_confirmation_required', 'impersonating'],
  },
  changePassword: {
    method: 'PUT',
    path: 'password',
    access: 'user',
    changesCredential: true,
    form: 'show',
    throttled: 'current_password',
    summary: 'Change the password',
    note: 'A user without a password must be confirmed.',
    fields: { 'current_password?': 'string', ...NEW_PASSWORD },
    answers: { 200: {} },
    errors: ['wrong_password', 'password_confirmation_required'],
  },
});

function firstPasswordPage(page: Page<'setPassword'>): Html {
  const { t, data } = page;
  const fields = html`${passwordOwner(data.username)} ${newPassword(page, data.minLength)}
  ${button(t('setPassword.submit'))}`;
  return html`<p>${t('setPassword.intro')}</p>
    ${page.form(page.url('password'), fields, 'PUT')}`;
}

function passwordPage(page: Page<'changePassword'>, slots: FilledSlots): Html {
  const { t, data } = page;
  const fields = html`${passwordOwner(data.username)}
  ${currentPassword(page, 'current_password', 'field.currentPassword')} ${newPassword(page, data.minLength)}
  ${button(t('changePassword.submit'))}`;
  return html`<p>${t('changePassword.intro')} ${slots.passwordAdvice}</p>
    ${page.form(page.url('password'), fields, 'PUT')}`;
}
