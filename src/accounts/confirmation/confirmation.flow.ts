import { Injectable } from '@nestjs/common';
import type { Reply } from '../http/action.js';
import { routesOf, type UserContext } from '../http/route.js';
import { Urls } from '../http/urls.js';
import { button, currentPassword, passwordOwner } from '../pages/forms.js';
import { html, type Html } from '../pages/html.js';
import { view, type Page } from '../pages/page.js';
import { Members } from '../support/members.js';
import { PasswordConfirmation } from './password-confirmation.js';

@Injectable()
export class ConfirmationFlow {
  constructor(
    private readonly confirmation: PasswordConfirmation,
    private readonly members: Members,
    private readonly urls: Urls,
  ) {}

  async show({ user }: UserContext): Promise<Reply> {
    return { view: view('confirmPassword', confirmPage, { username: await this.members.usernameOf(user) }) };
  }

  status({ user }: UserContext): Reply {
    return { json: { confirmed: this.confirmation.isConfirmed(user) } };
  }

  async confirmPassword({ user, input }: UserContext): Promise<Reply> {
    await this.confirmation.check(input, 'password');
    const redirect = this.members.guard.intended(this.urls.home);
    await this.confirmation.mark(user);
    return { status: 201, redirect };
  }
}

export const confirmationRoutes = routesOf(ConfirmationFlow, {
  show: { method: 'GET', path: 'confirmPassword', access: 'user', pageOnly: true },
  status: { method: 'GET', path: 'confirmedPasswordStatus', access: 'user' },
  confirmPassword: {
    method: 'POST',
    path: 'confirmPassword',
    access: 'user',
    form: 'show',
    throttled: 'password',
  },
});

function confirmPage(page: Page<'confirmPassword'>): Html {
  const { t, data } = page;
  const fields = html`${passwordOwner(data.username)} ${currentPassword(page)}
  ${button(t('confirmPassword.submit'))}`;
  return html`<p>${t('confirmPassword.intro')}</p>
    ${page.form(page.url('confirmPassword'), fields)}`;
}
