import { Injectable } from '@nestjs/common';
import type { ActionContext, Reply } from '../../core/definition/action.js';
import { carriedOver, isTicked } from '../../core/http/input.js';
import { routesOf } from '../../core/definition/route.js';
import { Urls } from '../../core/urls/urls.js';
import { unlessTooSoon } from '../../core/mail/too-soon.js';
import { linkExpired } from '../../core/pages/message.pages.js';
import { view } from '../../core/definition/page.js';
import { LoginMails } from './login-mails.js';
import { LoginRequests } from './login-requests.js';
import { MagicLink } from './magic-link.js';
import { codePage, linkPage, requestPage } from './magic-link.pages.js';

@Injectable()
export class MagicLinkFlow {
  constructor(
    private readonly magicLink: MagicLink,
    private readonly requests: LoginRequests,
    private readonly mails: LoginMails,
    private readonly urls: Urls,
  ) {}

  showRequest({ request }: ActionContext): Reply {
    return { view: { ...view('requestLoginLink', requestPage, {}), values: carriedOver(request) } };
  }

  async sendLoginLink(context: ActionContext): Promise<Reply> {
    const { input, t, url } = context;
    const wait = await this.magicLink.ask(input.email ?? '', isTicked(input.remember));
    const sent = { json: { message: t('loginCode.sent') }, notice: 'notice.loginMailSent' };
    return unlessTooSoon(wait, context, { ...sent, redirect: url('loginCode') });
  }

  showCode({ url }: ActionContext): Reply {
    const request = this.requests.current();
    if (!request) return { redirect: url('magicLink'), notice: 'notice.loginMailExpired' };
    return { view: view('loginCode', codePage, { email: request.email, remember: request.remember }) };
  }

  async loginWithCode({ input: { code = '', remember } }: ActionContext): Promise<Reply> {
    return this.#withNoticeSeen(await this.magicLink.loginWithCode(code, isTicked(remember)));
  }

  /** It uses nothing up, since a mail scanner opens every link. */
  async showLink({ input: { token = '' }, t, url }: ActionContext): Promise<Reply> {
    const link = await this.mails.links.find(token);
    if (!link) return linkExpired(t, url('magicLink'));
    const askedHere = this.mails.isFor(link, this.requests.current());
    return { view: view('loginLink', linkPage, { token, email: link.email, askedHere }) };
  }

  async loginWithLink({ input: { token = '', remember } }: ActionContext): Promise<Reply> {
    return this.#withNoticeSeen(await this.magicLink.loginWithLink(token, isTicked(remember)));
  }

  /** Only our own pages show a notice, so the news that a password is gone leads to where one is set. */
  #withNoticeSeen(reply: Reply): Reply {
    const redirect = reply.notice && this.urls.ifOn('password');
    return redirect ? { ...reply, redirect } : reply;
  }
}

// Not for guests only: a form left open in another tab should still work.
const anyone = { access: 'anyone' } as const;
const page = { ...anyone, method: 'GET', pageOnly: true } as const;

export const magicLinkRoutes = routesOf(MagicLinkFlow, {
  showRequest: { ...page, path: 'magicLink', access: 'guest' },
  sendLoginLink: { ...anyone, method: 'POST', path: 'magicLink', form: 'showRequest', throttled: 'email' },
  showCode: { ...page, path: 'loginCode', access: 'guest' },
  loginWithCode: { ...anyone, method: 'POST', path: 'loginCode', form: 'showCode', throttled: 'code' },
  showLink: { ...page, path: 'magicLink', param: 'token' },
  loginWithLink: { ...anyone, method: 'POST', path: 'magicLink', param: 'token', form: 'showLink' },
});
