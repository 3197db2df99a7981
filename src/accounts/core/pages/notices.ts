import { Injectable } from '@nestjs/common';
import { Keyring } from '../../../index.js';
import { LogOnce, quoted } from '../../../internal.js';
import type { ActionContext, Reply } from '../definition/action.js';
import { Clients } from '../logins/clients.js';

export const NOTICE_COOKIE = 'accounts_notice';
const PURPOSE = 'notice-v1';
const LIFETIME = 60_000;
/** These must not look like good news. */
const CAUTIONS = [
  'notice.otherAccount',
  'notice.mailTooSoon',
  'notice.formUnsent',
  'notice.formLost',
  'notice.passwordRemoved',
];

export type Notice = Pick<Reply, 'notice' | 'noticeValues' | 'noticeLink'>;

/** A notice as a page shows it. */
export interface ShownNotice {
  text: string;
  isCaution: boolean;
  link?: { text: string; url: string };
}

/** Carries a notice across a redirect. It is for whoever is logged in as it is given, or for a guest, and for nobody else. */
@Injectable()
export class Notices {
  readonly #log = new LogOnce();

  constructor(
    private readonly clients: Clients,
    private readonly keys: Keyring,
  ) {}

  async keep({ request, t }: ActionContext, reply: Reply): Promise<void> {
    const { notice, noticeValues, noticeLink, noticeFor } = reply;
    if (!notice) return;
    if (!notice.startsWith('notice.') || t(notice) === notice)
      this.#log.warn(
        notice,
        `No page will show the notice ${quoted(notice)}. It must be the key of a text, and start with "notice.".`,
      );
    const details = noticeValues ? Buffer.from(JSON.stringify([noticeValues, noticeLink])) : undefined;
    const content = `${details?.toString('base64url') ?? ''}.${notice}`;
    const signature = this.keys.sign(PURPOSE, await this.addressed(content, noticeFor));
    request.setOwnCookie(NOTICE_COOKIE, `2.${signature}.${content}`, Date.now() + LIFETIME);
  }

  /** The notice that was kept for this visitor, once; else the page's `own`. */
  async take(context: ActionContext, own: Notice): Promise<ShownNotice | undefined> {
    const { request, t, url } = context;
    const { notice: key, noticeValues: values, noticeLink: path } = (await this.kept(context)) ?? own;
    request.clearOwnCookie(NOTICE_COOKIE);
    // The cookie can only choose among our texts.
    if (!key?.startsWith('notice.') || t(key) === key) return undefined;
    const action = `${key}.action`;
    const hasLink = path && t(action) !== action;
    const link = hasLink
      ? { text: t(action), url: `${url(path)}?${new URLSearchParams(values)}` }
      : undefined;
    return { text: t(key, values), isCaution: CAUTIONS.includes(key), link };
  }

  private async kept({ request }: ActionContext): Promise<Notice | undefined> {
    const cookie = request.ownCookie(NOTICE_COOKIE) ?? '';
    // Earlier releases keep the key alone.
    if (cookie.startsWith('notice.')) return { notice: cookie };
    const [, signature, content, details, notice] = /^2\.([\w-]+)\.(([\w-]*)\.(.+))$/.exec(cookie) ?? [];
    if (!signature || !this.keys.verify(PURPOSE, await this.addressed(content!), signature)) return undefined;
    const text = Buffer.from(details!, 'base64url').toString() || '[]';
    const [noticeValues, noticeLink] = JSON.parse(text) as [Notice['noticeValues'], Notice['noticeLink']];
    return { notice, noticeValues, noticeLink };
  }

  private async addressed(content: string, to?: string | null): Promise<string> {
    // A notice is not worth a failed request.
    return JSON.stringify([to === undefined ? await this.clients.account().catch(() => null) : to, content]);
  }
}
