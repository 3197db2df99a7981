import { Injectable } from '@nestjs/common';
import type { Reply } from '../../core/definition/action.js';
import { Clients } from '../../core/logins/clients.js';
import { Confirmation } from '../../core/logins/confirmation.js';
import { routesOf, type UserContext } from '../../core/definition/route.js';
import { INTEGER } from '../../core/definition/shape.js';
import { button, currentPassword, otherWays, passwordOwner } from '../../core/pages/forms.js';
import { html, type Html } from '../../core/definition/html.js';
import { view, type FilledSlots, type Page } from '../../core/definition/page.js';
import { AccountUsers } from '../../core/users/account-users.js';
import { WaysIn } from '../../core/logins/ways-in.js';

@Injectable()
export class ConfirmationFlow {
  constructor(
    private readonly confirmation: Confirmation,
    private readonly users: AccountUsers,
    private readonly clients: Clients,
    private readonly ways: WaysIn,
  ) {}

  async show({ user }: UserContext): Promise<Reply> {
    if (!(await this.ways.hasPassword(user)))
      return { view: view('confirmIdentity', identityPage, {}, ['waysToConfirm']) };
    const data = { username: await this.users.usernameOf(user) };
    return { view: view('confirmPassword', confirmPage, data, ['waysToConfirm']) };
  }

  /** As Fortify's, but `seconds` can only shorten the time: a longer one would promise what our routes refuse. */
  async status({ user, request }: UserContext): Promise<Reply> {
    const seconds = Math.floor(((await this.confirmation.ageOf(user)) ?? Infinity) / 1000);
    // Express 4 makes an object of `seconds[toString]=1`, on which Number() throws.
    const asked = typeof request.query.seconds === 'string' ? Number(request.query.seconds || NaN) : NaN;
    const confirmed = seconds < (Number.isNaN(asked) ? Infinity : asked);
    if (confirmed) request.setHeader('X-Retry-After', String(seconds));
    return { json: { confirmed } };
  }

  async confirmPassword({ user, input }: UserContext): Promise<Reply> {
    await this.confirmation.check(input, 'password');
    const redirect = this.clients.current.intended();
    await this.confirmation.mark(user);
    return { status: 201, redirect };
  }
}

export const confirmationRoutes = routesOf(ConfirmationFlow, {
  show: { method: 'GET', path: 'confirmPassword', access: 'user', alwaysOpen: true, pageOnly: true },
  confirmPassword: {
    method: 'POST',
    path: 'confirmPassword',
    access: 'user',
    alwaysOpen: true,
    form: 'show',
    throttled: 'password',
    summary: 'Confirm the identity of this login',
    fields: { password: 'string' },
    answers: { 201: {} },
    errors: ['wrong_password', 'impersonating'],
  },
  status: {
    method: 'GET',
    path: 'confirmedPasswordStatus',
    access: 'user',
    alwaysOpen: true,
    summary: 'Whether this login is confirmed',
    note: '`X-Retry-After` has the age of the confirmation.',
    fields: { 'seconds?': INTEGER },
    answers: { 200: { confirmed: 'boolean' } },
  },
});

function confirmPage(page: Page<'confirmPassword'>, slots: FilledSlots): Html {
  const { t, data } = page;
  const fields = html`${passwordOwner(data.username)} ${currentPassword(page)}
  ${button(t('confirmPassword.submit'))}`;
  return html`<p>${t('confirmPassword.intro')}</p>
    ${page.form(page.url('confirmPassword'), fields)} ${otherWays(page, slots.waysToConfirm)}`;
}

function identityPage({ t }: Page<'confirmIdentity'>, { waysToConfirm }: FilledSlots): Html {
  const hasWay = Boolean(waysToConfirm?.toString().trim());
  return html`<p>${t(hasWay ? 'confirmIdentity.intro' : 'confirmIdentity.logInAgain')}</p>
    ${waysToConfirm}`;
}
