import { Injectable } from '@nestjs/common';
import type { ActionContext, Reply } from '../http/action.js';
import { routesOf, type UserContext } from '../http/route.js';
import { Urls } from '../http/urls.js';
import { linkExpired } from '../pages/message.pages.js';
import { view } from '../pages/page.js';
import { FormException } from '../support/errors.js';
import { Members } from '../support/members.js';
import { Throttle } from '../support/throttle.js';
import { EmailVerification } from './email-verification.js';
import { confirmEmailPage, verifyEmailPage } from './verification.pages.js';

@Injectable()
export class VerificationFlow {
  constructor(
    private readonly members: Members,
    private readonly verification: EmailVerification,
    private readonly throttle: Throttle,
    private readonly urls: Urls,
  ) {}

  async showNotice({ user }: UserContext): Promise<Reply> {
    const verified = await this.verification.isVerified(user);
    if (verified) return { json: { verified }, redirect: this.members.guard.intended(this.urls.home) };
    return {
      json: { verified },
      view: view('verifyEmail', verifyEmailPage, { email: await this.members.emailOf(user) }),
    };
  }

  async sendVerificationLink({ user, url }: UserContext): Promise<Reply> {
    if (await this.verification.isVerified(user)) return { status: 204, redirect: url('verifyEmail') };
    await this.throttle.take('mails', `verify:${this.members.guard.accountId(user)}`);
    this.verification.send(user);
    return { status: 202, redirect: url('verifyEmail'), notice: 'notice.verificationSent' };
  }

  async showLink({ input: { token = '' }, t, url }: ActionContext): Promise<Reply> {
    const link = await this.verification.links.find(token);
    if (!link) return linkExpired(t, url('verifyEmail'));
    return {
      json: { email: link.email },
      view: view('confirmEmail', confirmEmailPage, { token, email: link.email }),
    };
  }

  /** Needs no login, since mail is often read on another device; and gives none. */
  async verifyEmail({ input, url }: ActionContext): Promise<Reply> {
    const { verification } = this;
    const { guard } = this.members;
    const link = await verification.links.find(input.token);
    const spent =
      link &&
      (await verification.links.spend(link, async () => {
        await verification.links.voidAll(link.user);
        if (!(await verification.isVerified(link.user))) await verification.markVerified(link.user);
      }));
    if (!spent) throw new FormException({ token: 'error.link' }, 'invalid_link');
    if (await guard.check()) return { status: 204, redirect: guard.intended(this.urls.home) };
    return { status: 204, redirect: url('login'), notice: 'notice.verified' };
  }
}

const verify = { method: 'POST', path: 'verifyEmail', access: 'anyone', form: 'showLink' } as const;

export const verificationRoutes = routesOf(VerificationFlow, {
  showNotice: { method: 'GET', path: 'verifyEmail', access: 'user' },
  sendVerificationLink: {
    method: 'POST',
    path: 'verificationNotification',
    access: 'user',
    form: 'showNotice',
    throttled: 'email',
  },
  showLink: { method: 'GET', path: 'verifyEmail', param: 'token', access: 'anyone', pageOnly: true },
  verifyEmail: [verify, { ...verify, param: 'token' }],
});
