import { Injectable } from '@nestjs/common';
import { Settings } from '../config/settings.js';
import type { ActionContext, Reply } from '../http/action.js';
import { routesOf } from '../http/route.js';
import type { Link } from '../mail/links.js';
import { linkExpired } from '../pages/message.pages.js';
import { view } from '../pages/page.js';
import { addressProblem } from '../support/email-address.js';
import { FormException, refuseIfAny } from '../support/errors.js';
import { Members } from '../support/members.js';
import { PasswordPolicy } from '../support/password-policy.js';
import { Throttle } from '../support/throttle.js';
import { PasswordReset } from './password-reset.js';
import { forgotPage, resetPage } from './reset.pages.js';

@Injectable()
export class ResetFlow {
  constructor(
    private readonly settings: Settings,
    private readonly members: Members,
    private readonly reset: PasswordReset,
    private readonly policy: PasswordPolicy,
    private readonly throttle: Throttle,
  ) {}

  showForgot(): Reply {
    return { view: view('forgotPassword', forgotPage, {}) };
  }

  async sendResetLink({ input: { email = '' }, t, url }: ActionContext): Promise<Reply> {
    refuseIfAny({ email: addressProblem(email) });
    await this.throttle.takeForAddress('mailRequests');
    const user = await this.members.findBy('email', email);
    if (user) this.reset.send(user);
    return {
      json: { message: t('notice.resetSent') },
      redirect: url('forgotPassword'),
      notice: 'notice.resetSent',
    };
  }

  async showReset({ input: { token = '' }, t, url }: ActionContext): Promise<Reply> {
    const link = await this.reset.links.find(token);
    if (!link) return linkExpired(t, url('forgotPassword'));
    const data = { token, email: link.email, minLength: this.settings.passwords.minLength };
    return { json: { email: link.email }, view: view('resetPassword', resetPage, data) };
  }

  async resetPassword({ input, t, url }: ActionContext): Promise<Reply> {
    // Fortify's front ends look for this error under `email`.
    const dead = new FormException({ email: 'error.link', token: 'error.link' }, 'invalid_link');
    const link = await this.reset.links.find(input.token);
    if (!link) throw dead;
    if (input.email && !(await this.isFor(link, input.email)))
      throw new FormException({ email: 'error.linkAddress' }, 'invalid_link');
    refuseIfAny({ password: await this.policy.problemWith(input, await this.members.namesOf(link.user), t) });
    if (!(await this.reset.complete(link, input.password!))) throw dead;
    return {
      json: { message: t('notice.passwordReset') },
      redirect: url('login'),
      notice: 'notice.passwordReset',
    };
  }

  private async isFor({ user, email }: Link, typed: string): Promise<boolean> {
    // Where two users share an address, the look-up finds only the first.
    if (typed === email) return true;
    const { guard } = this.members;
    const named = await this.members.findBy('email', typed);
    return named !== null && guard.accountId(named) === guard.accountId(user);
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
