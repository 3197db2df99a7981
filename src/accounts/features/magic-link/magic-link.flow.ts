import { Injectable } from '@nestjs/common';
import {
  FeatureHost,
  FeatureMails,
  isTicked,
  parts,
  routesOf,
  view,
  type ActionContext,
  type Reply,
} from '../../contract.js';
import { MagicLink } from './magic-link.js';
import { codePage, linkPage, requestPage } from './magic-link.pages.js';

@Injectable()
export class MagicLinkFlow {
  constructor(
    private readonly magicLink: MagicLink,
    private readonly mails: FeatureMails,
    private readonly host: FeatureHost,
  ) {}

  showRequest({ request }: ActionContext): Reply {
    return { view: { ...view('requestLoginLink', requestPage, {}), values: parts.carriedOver(request) } };
  }

  async sendLoginLink(context: ActionContext): Promise<Reply> {
    const { input, t, url } = context;
    const wait = await this.magicLink.ask(input.email, isTicked(input.remember));
    const sent = { json: { message: t('loginCode.sent') }, notice: 'notice.loginMailSent' };
    return this.mails.unlessTooSoon(wait, context, { ...sent, redirect: url('loginCode') });
  }

  showCode({ url }: ActionContext): Reply {
    const request = this.magicLink.asked.get();
    if (!request) return { redirect: url('magicLink'), notice: 'notice.loginMailExpired' };
    return { view: view('loginCode', codePage, { email: request.email, remember: request.remember }) };
  }

  async loginWithCode({ input: { code = '', remember } }: ActionContext): Promise<Reply> {
    return this.#withNoticeSeen(await this.magicLink.loginWithCode(code, isTicked(remember)));
  }

  /** It uses nothing up, since a mail scanner opens every link. */
  async showLink(context: ActionContext): Promise<Reply> {
    const { token = '' } = context.input;
    const ticket = await this.magicLink.tickets.find(token);
    if (!ticket) return parts.linkExpired(context, context.url('magicLink'));
    const askedHere = ticket.isFor(this.magicLink.asked.get()?.secret);
    return { view: view('loginLink', linkPage, { token, email: ticket.email, askedHere }) };
  }

  async loginWithLink({ input: { token = '', remember } }: ActionContext): Promise<Reply> {
    return this.#withNoticeSeen(await this.magicLink.loginWithLink(token, isTicked(remember)));
  }

  /** Only our own pages show a notice, so the news that a password is gone leads to where one is set. */
  #withNoticeSeen(reply: Reply): Reply {
    const redirect = reply.notice && this.host.urlIfOn('password');
    return redirect ? { ...reply, redirect } : reply;
  }
}

// Not for guests only: a form left open in another tab should still work.
const anyone = { access: 'anyone' } as const;
const page = { ...anyone, method: 'GET', pageOnly: true } as const;

export const magicLinkRoutes = routesOf(MagicLinkFlow, {
  showRequest: { ...page, path: 'magicLink', access: 'guest' },
  sendLoginLink: {
    ...anyone,
    method: 'POST',
    path: 'magicLink',
    form: 'showRequest',
    throttled: 'email',
    summary: 'Mail a login link and code',
    fields: { email: 'string', 'remember?': 'boolean' },
    answers: { 200: { message: 'string' } },
  },
  showCode: { ...page, path: 'loginCode', access: 'guest' },
  loginWithCode: {
    ...anyone,
    method: 'POST',
    path: 'loginCode',
    form: 'showCode',
    throttled: 'code',
    summary: 'Log in by the mailed code, on the client that asked',
    fields: { code: 'string', 'remember?': 'boolean' },
    answers: 'login',
    errors: ['invalid_code'],
  },
  showLink: { ...page, path: 'magicLink', param: 'token' },
  loginWithLink: {
    ...anyone,
    method: 'POST',
    path: 'magicLink',
    param: 'token',
    form: 'showLink',
    summary: 'Log in by the mailed link, on the client that asked',
    fields: { 'remember?': 'boolean' },
    answers: 'login',
    errors: ['invalid_link'],
  },
});
