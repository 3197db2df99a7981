import { Injectable } from '@nestjs/common';
import type { ActionContext, Reply } from '../../core/definition/action.js';
import { LinkPages } from '../../core/pages/link-pages.js';
import { routesOf } from '../../core/definition/route.js';
import { NEW_PASSWORD } from '../../core/definition/description.js';
import { unlessTooSoon } from '../../core/mail/too-soon.js';
import { linkExpired } from '../../core/pages/message.pages.js';
import { view } from '../../core/definition/page.js';
import { Settings } from '../../core/settings/settings.js';
import { PasswordReset } from './password-reset.js';
import { forgotPage, resetPage } from './reset.pages.js';

@Injectable()
export class ResetFlow {
  constructor(
    private readonly settings: Settings,
    private readonly reset: PasswordReset,
    private readonly linkPages: LinkPages,
  ) {}

  showForgot(): Reply {
    return { view: view('forgotPassword', forgotPage, {}) };
  }

  async sendResetLink(context: ActionContext): Promise<Reply> {
    const { input, t, url } = context;
    const notice = 'notice.resetSent';
    const reply = { json: { message: t(notice) }, redirect: url('forgotPassword'), notice };
    return unlessTooSoon(await this.reset.ask(input.email ?? ''), context, reply);
  }

  async showReset(context: ActionContext): Promise<Reply> {
    const { token = '' } = context.input;
    const link = await this.reset.check(token);
    if (!link) return linkExpired(context.t, context.url('forgotPassword'));
    const { email } = link;
    const data = { token, email, minLength: this.settings.passwords.minLength };
    return {
      json: { email },
      view: view('resetPassword', resetPage, data),
      ...(await this.linkPages.warning(context, email)),
    };
  }

  async resetPassword(context: ActionContext): Promise<Reply> {
    const { input, t, url } = context;
    const user = await this.reset.submit(input, t);
    const notice = 'notice.passwordReset';
    const reply = { json: { message: t(notice) }, redirect: url('login'), notice };
    return this.linkPages.outcome(context, user, 'linkUsed.passwordReset', reply);
  }
}

export const resetRoutes = routesOf(ResetFlow, {
  showForgot: { method: 'GET', path: 'forgotPassword', access: 'anyone', pageOnly: true },
  sendResetLink: {
    method: 'POST',
    path: 'forgotPassword',
    access: 'anyone',
    form: 'showForgot',
    throttled: 'email',
    summary: 'Mail a reset link',
    fields: { email: 'string' },
    answers: { 200: { message: 'string' } },
  },
  showReset: {
    method: 'GET',
    path: 'resetPassword',
    param: 'token',
    access: 'anyone',
    pageOnly: true,
    answers: { 200: { email: 'string' } },
  },
  resetPassword: {
    method: 'POST',
    path: 'resetPassword',
    access: 'anyone',
    form: 'showReset',
    summary: 'Reset the password',
    fields: { token: 'string', 'email?': 'string', ...NEW_PASSWORD },
    answers: { 200: { message: 'string' } },
    errors: ['invalid_link'],
  },
});
