import { Injectable } from '@nestjs/common';
import type { ActionContext, Reply } from '../../core/http/action.js';
import { Clients } from '../../core/http/clients.js';
import { routesOf, type UserContext } from '../../core/http/route.js';
import { linkExpired } from '../../core/pages/message.pages.js';
import { view } from '../../core/pages/page.js';
import { Settings } from '../../core/settings/settings.js';
import { AccountUsers } from '../../core/support/account-users.js';
import { Throttle } from '../../core/support/throttle.js';
import { EmailVerification } from './email-verification.js';
import { confirmEmailPage, verifyEmailPage } from './verification.pages.js';

@Injectable()
export class VerificationFlow {
  constructor(
    private readonly settings: Settings,
    private readonly users: AccountUsers,
    private readonly verification: EmailVerification,
    private readonly throttle: Throttle,
    private readonly clients: Clients,
  ) {}

  async showNotice({ user }: UserContext): Promise<Reply> {
    const verified = await this.verification.isVerified(user);
    if (verified) return { json: { verified }, redirect: this.clients.current.intended() };
    return {
      json: { verified },
      view: view('verifyEmail', verifyEmailPage, { email: await this.users.emailOf(user) }),
    };
  }

  async sendVerificationLink({ user, url }: UserContext): Promise<Reply> {
    if (await this.verification.isVerified(user)) return { status: 204, redirect: url('verifyEmail') };
    const refund = await this.throttle.take('mails', `verify:${this.users.guard.accountId(user)}`);
    this.verification.sendCounted(user, refund);
    return { status: 202, redirect: url('verifyEmail'), notice: 'notice.verificationSent' };
  }

  async showLink({ input: { token = '' }, t, url }: ActionContext): Promise<Reply> {
    const link = await this.verification.check(token);
    if (!link) return linkExpired(t, url('verifyEmail'));
    const data = { ...link, token, minLength: this.settings.passwords.minLength };
    return {
      json: link.needsPassword ? link : { email: link.email },
      view: {
        ...view('confirmEmail', confirmEmailPage, data),
        ...(link.needsPassword && { needsField: 'password' }),
      },
    };
  }

  /** Needs no login, since mail is often read on another device; and gives none. */
  async verifyEmail({ input, url }: ActionContext): Promise<Reply> {
    const client = this.clients.current;
    await this.verification.verify(input.token ?? '', input.password, input.password_confirmation ?? '');
    if (await client.guard.user()) return { status: 204, redirect: client.intended() };
    return { status: 204, redirect: url('login'), notice: 'notice.verified' };
  }
}

const verify = { method: 'POST', path: 'verifyEmail', access: 'anyone', form: 'showLink' } as const;

export const verificationRoutes = routesOf(VerificationFlow, {
  showNotice: { method: 'GET', path: 'verifyEmail', access: 'user', alwaysOpen: true },
  sendVerificationLink: {
    method: 'POST',
    path: 'verificationNotification',
    access: 'user',
    alwaysOpen: true,
    form: 'showNotice',
    throttled: 'email',
  },
  showLink: { method: 'GET', path: 'verifyEmail', param: 'token', access: 'anyone', pageOnly: true },
  verifyEmail: [verify, { ...verify, param: 'token' }],
});
