import { Injectable } from '@nestjs/common';
import type { ActionContext, Reply } from '../../core/http/action.js';
import { routesOf } from '../../core/http/route.js';
import { linkExpired } from '../../core/pages/message.pages.js';
import { view } from '../../core/pages/page.js';
import { Settings } from '../../core/settings/settings.js';
import { PasswordReset } from './password-reset.js';
import { forgotPage, resetPage } from './reset.pages.js';

@Injectable()
export class ResetFlow {
  constructor(
    private readonly settings: Settings,
    private readonly reset: PasswordReset,
  ) {}

  showForgot(): Reply {
    return { view: view('forgotPassword', forgotPage, {}) };
  }

  async sendResetLink({ input: { email = '' }, t, url }: ActionContext): Promise<Reply> {
    await this.reset.request(email);
    return {
      json: { message: t('notice.resetSent') },
      redirect: url('forgotPassword'),
      notice: 'notice.resetSent',
    };
  }

  async showReset({ input: { token = '' }, t, url }: ActionContext): Promise<Reply> {
    const link = await this.reset.check(token);
    if (!link) return linkExpired(t, url('forgotPassword'));
    const data = { token, email: link.email, minLength: this.settings.passwords.minLength };
    return { json: { email: link.email }, view: view('resetPassword', resetPage, data) };
  }

  async resetPassword({ input, t, url }: ActionContext): Promise<Reply> {
    await this.reset.submit(input, t);
    return {
      json: { message: t('notice.passwordReset') },
      redirect: url('login'),
      notice: 'notice.passwordReset',
    };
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
  },
  showReset: { method: 'GET', path: 'resetPassword', param: 'token', access: 'anyone', pageOnly: true },
  resetPassword: { method: 'POST', path: 'resetPassword', access: 'anyone', form: 'showReset' },
});
