import { Injectable } from '@nestjs/common';
import type { Reply } from '../../core/definition/action.js';
import { Clients } from '../../core/logins/clients.js';
import { routesOf, type UserContext } from '../../core/definition/route.js';
import { unlessTooSoon } from '../../core/mail/too-soon.js';
import { button, CODE_FIELD } from '../../core/pages/forms.js';
import { html, type Html } from '../../core/definition/html.js';
import { view, type Page } from '../../core/definition/page.js';
import { AccountUsers } from '../../core/users/account-users.js';
import { AccountsException, FormException } from '../../core/definition/errors.js';
import { ConfirmationCodes } from './confirmation-codes.js';

@Injectable()
export class ConfirmationCodeFlow {
  constructor(
    private readonly codes: ConfirmationCodes,
    private readonly users: AccountUsers,
    private readonly clients: Clients,
  ) {}

  async show({ user, url }: UserContext): Promise<Reply> {
    if (!(await this.codes.isOffered(user))) return { redirect: url('confirmPassword') };
    return { view: view('confirmationCode', codePage, { email: await this.users.emailOf(user) }) };
  }

  async sendConfirmationCode(context: UserContext): Promise<Reply> {
    await this.#assertOffered(context);
    const reply = { status: 202, redirect: context.url('confirmationCode'), notice: 'notice.codeSent' };
    return unlessTooSoon(await this.codes.send(context.user), context, reply);
  }

  async confirmCode(context: UserContext): Promise<Reply> {
    await this.#assertOffered(context);
    if (!(await this.codes.confirm(context.user, context.input.code)))
      throw new FormException({ code: 'error.code' }, 'invalid_code');
    return { status: 201, redirect: this.clients.current.intended() };
  }

  async #assertOffered({ user, t }: UserContext): Promise<void> {
    if (!(await this.codes.isOffered(user)))
      throw new AccountsException('code_not_offered', t('error.codeNotOffered'));
  }
}

const post = { method: 'POST', access: 'user', alwaysOpen: true, form: 'show' } as const;

export const confirmationCodeRoutes = routesOf(ConfirmationCodeFlow, {
  show: { method: 'GET', path: 'confirmationCode', access: 'user', alwaysOpen: true, pageOnly: true },
  sendConfirmationCode: {
    ...post,
    path: 'sendConfirmationCode',
    summary: 'Mail a code that confirms this login',
    answers: { 202: { 'message?': 'string' } },
    errors: ['code_not_offered', 'impersonating', 'too_many_attempts'],
  },
  confirmCode: {
    ...post,
    path: 'confirmationCode',
    throttled: 'code',
    summary: 'Confirm this login by the mailed code',
    fields: { code: 'string' },
    answers: { 201: {} },
    errors: ['invalid_code', 'code_not_offered', 'impersonating'],
  },
});

export function sendButton(page: Page, label: string, kind: 'primary' | 'quiet' = 'quiet'): Html {
  return page.form(page.url('sendConfirmationCode'), button(page.t(label), kind));
}

function codePage(page: Page<'confirmationCode'>): Html {
  const { t, data } = page;
  const fields = html`${page.field(CODE_FIELD)} ${button(t('confirmationCode.submit'))}`;
  return html`<p>${t('confirmationCode.intro', data)}</p>
    ${page.form(page.url('confirmationCode'), fields)} ${sendButton(page, 'confirmationCode.again')}`;
}
