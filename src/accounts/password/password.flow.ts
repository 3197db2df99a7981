import { Injectable } from '@nestjs/common';
import { Settings } from '../config/settings.js';
import { PasswordConfirmation } from '../confirmation/password-confirmation.js';
import type { Reply } from '../http/action.js';
import { routesOf, type UserContext } from '../http/route.js';
import { Mailer } from '../mail/mailer.js';
import { button, currentPassword, newPassword, passwordOwner } from '../pages/forms.js';
import { html, type Html } from '../pages/html.js';
import { view, type Page } from '../pages/page.js';
import { refuseIfAny } from '../support/errors.js';
import { Members } from '../support/members.js';
import { PasswordPolicy } from '../support/password-policy.js';

@Injectable()
export class PasswordFlow {
  constructor(
    private readonly settings: Settings,
    private readonly members: Members,
    private readonly policy: PasswordPolicy,
    private readonly confirmation: PasswordConfirmation,
    private readonly mailer: Mailer,
  ) {}

  async show({ user }: UserContext): Promise<Reply> {
    const data = {
      username: await this.members.usernameOf(user),
      minLength: this.settings.passwords.minLength,
    };
    return { view: view('changePassword', passwordPage, data) };
  }

  async changePassword({ user, input, t, url }: UserContext): Promise<Reply> {
    refuseIfAny({
      current_password: input.current_password ? undefined : 'error.required',
      password: await this.policy.problemWith(input, await this.members.namesOf(user), t),
    });
    await this.confirmation.check(input, 'current_password');
    await this.members.guard.changePassword(user, input.password!);
    await this.mailer.announce('passwordChanged', user);
    return { redirect: url('password'), notice: 'notice.passwordChanged' };
  }
}

export const passwordRoutes = routesOf(PasswordFlow, {
  show: { method: 'GET', path: 'password', access: 'user', pageOnly: true },
  changePassword: {
    method: 'PUT',
    path: 'password',
    access: 'user',
    form: 'show',
    throttled: 'current_password',
  },
});

function passwordPage(page: Page<'changePassword'>): Html {
  const { t, data } = page;
  const fields = html`${passwordOwner(data.username)}
  ${currentPassword(page, 'current_password', 'field.currentPassword')} ${newPassword(page, data.minLength)}
  ${button(t('changePassword.submit'))}`;
  return html`<p>${t('changePassword.intro')}</p>
    ${page.form(page.url('password'), fields, 'PUT')}`;
}
