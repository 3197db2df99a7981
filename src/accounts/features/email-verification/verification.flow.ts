import { Injectable } from '@nestjs/common';
import type { ActionContext, Reply } from '../../core/definition/action.js';
import { Clients } from '../../core/logins/clients.js';
import { LinkPages } from '../../core/pages/link-pages.js';
import { routesOf, type RouteOptions, type UserContext } from '../../core/definition/route.js';
import type { Asked } from '../../core/mail/draft.js';
import { Urls } from '../../core/urls/urls.js';
import { MailLimits } from '../../core/mail/mail-limits.js';
import { unlessTooSoon } from '../../core/mail/too-soon.js';
import { linkExpired } from '../../core/pages/message.pages.js';
import { view } from '../../core/definition/page.js';
import { Settings } from '../../core/settings/settings.js';
import { AccountUsers } from '../../core/users/account-users.js';
import { FormException } from '../../core/definition/errors.js';
import { Throttle } from '../../core/limits/throttle.js';
import { EmailVerification } from './email-verification.js';
import { SentLinks } from './sent-links.js';
import {
  alreadyVerifiedPage,
  confirmEmailPage,
  logInForLinkPage,
  renewLinkPage,
  verifyEmailPage,
} from './verification.pages.js';

@Injectable()
export class VerificationFlow {
  constructor(
    private readonly settings: Settings,
    private readonly users: AccountUsers,
    private readonly verification: EmailVerification,
    private readonly throttle: Throttle,
    private readonly limits: MailLimits,
    private readonly sent: SentLinks,
    private readonly linkPages: LinkPages,
    private readonly clients: Clients,
    private readonly urls: Urls,
  ) {}

  async showNotice({ user }: UserContext): Promise<Reply> {
    const verified = await this.verification.isVerified(user);
    if (verified) return { json: { verified }, redirect: this.clients.current.intended() };
    return {
      json: { verified },
      view: view('verifyEmail', (page) => verifyEmailPage(page, this.urls.ifOn('profile')), {
        email: await this.users.emailOf(user),
      }),
    };
  }

  async sendVerificationLink({ user, url }: UserContext): Promise<Reply> {
    if (await this.verification.isVerified(user)) return { status: 204, redirect: url('verifyEmail') };
    this.verification.sendCounted(user, [await this.throttle.take('mails', this.verification.limitOf(user))]);
    return { status: 202, redirect: url('verifyEmail'), notice: 'notice.verificationSent' };
  }

  async showLink(context: ActionContext): Promise<Reply> {
    const { token = '' } = context.input;
    const link = await this.verification.check(token);
    if (!link) return this.#showDeadLink(token, context);
    const data = { ...link, token, minLength: this.settings.passwords.minLength };
    return {
      json: link.needsPassword ? link : { email: link.email },
      view: {
        ...view('confirmEmail', confirmEmailPage, data),
        ...(link.needsPassword && { needsField: 'password' }),
      },
      ...(await this.linkPages.warning(context, link.email)),
    };
  }

  /** Needs no login, since mail is often read on another device; and gives none. */
  async verifyEmail(context: ActionContext): Promise<Reply> {
    const { input, url } = context;
    const { token = '', password, password_confirmation: again = '' } = input;
    const client = this.clients.current;
    const { user, keepsFirstValues } = await this.verification.use(token, password, again);
    const isIn = (await client.guard.user()) !== null;
    const notice = keepsFirstValues ? 'notice.verifiedAsFirst' : isIn ? undefined : 'notice.verified';
    // Only our own pages show a notice.
    const ownPage = () => this.urls.ifOn('profile') ?? url('verifyEmail', token);
    const reply = {
      status: 204,
      redirect: isIn ? (notice ? ownPage() : client.intended()) : url('login'),
      notice,
    };
    return this.linkPages.outcome(context, user, 'linkUsed.verified', reply);
  }

  /** Whoever has a dead link has read that mailbox, and the new one goes nowhere else. */
  async renewVerificationLink(context: ActionContext): Promise<Reply> {
    const { token = '' } = context.input;
    await this.throttle.takeForAddress('mailRequests');
    const user = await this.sent.userOf(token);
    if (!user || (await this.verification.isVerified(user)))
      throw new FormException({ token: 'error.link' }, 'invalid_link');
    const asked: Asked = { asker: '', counts: [] };
    const wait = await this.limits.waitFor('verify', user, asked);
    if (wait === 0) this.verification.sendCounted(user, asked.counts);
    return unlessTooSoon(wait, context, {
      status: 202,
      redirect: context.url('verifyEmail', token),
      notice: 'notice.verificationSent',
    });
  }

  async #showDeadLink(token: string, { t, url }: ActionContext): Promise<Reply> {
    const user = await this.sent.userOf(token);
    if (!user) return linkExpired(t, url('verifyEmail'), logInForLinkPage);
    const reply = linkExpired(t, url('verifyEmail'), (page) => renewLinkPage(page, token));
    if (!(await this.verification.isVerified(user))) return reply;
    return {
      ...reply,
      view: view('alreadyVerified', alreadyVerifiedPage, { email: await this.users.emailOf(user) }),
    };
  }
}

const link = { method: 'POST', path: 'verifyEmail', access: 'anyone', form: 'showLink' } as const;
const verify = {
  ...link,
  summary: 'Verify the address',
  note: 'After `password_required`, send a new password too.',
  fields: { token: 'string', 'password?': 'string', 'password_confirmation?': 'string' },
  answers: { 204: null },
  errors: ['invalid_link', 'password_required'],
} satisfies RouteOptions;

export const verificationRoutes = routesOf(VerificationFlow, {
  showNotice: {
    method: 'GET',
    path: 'verifyEmail',
    access: 'user',
    alwaysOpen: true,
    summary: 'Whether the address is verified',
    answers: { 200: { verified: 'boolean' } },
  },
  showLink: {
    method: 'GET',
    path: 'verifyEmail',
    param: 'token',
    access: 'anyone',
    pageOnly: true,
    answers: { 200: { email: 'string', 'needsPassword?': 'boolean' } },
  },
  verifyEmail: [verify, { ...verify, param: 'token' }],
  renewVerificationLink: {
    ...link,
    param: 'token',
    suffix: '/renew',
    pageOnly: true,
    summary: 'Mail a new link, from the page of a dead one',
    answers: { 202: { 'message?': 'string' } },
    errors: ['invalid_link', 'too_many_attempts'],
  },
  sendVerificationLink: {
    method: 'POST',
    path: 'verificationNotification',
    access: 'user',
    alwaysOpen: true,
    form: 'showNotice',
    throttled: 'email',
    summary: 'Mail a new verification link',
    note: '204 if the address is verified.',
    answers: { 202: {}, 204: null },
  },
});
