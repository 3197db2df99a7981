import { Injectable } from '@nestjs/common';
import { linkUsedPage } from './message.pages.js';
import { view } from '../definition/page.js';
import { AccountUsers } from '../users/account-users.js';
import type { ActionContext, Reply } from '../definition/action.js';
import { Clients } from '../logins/clients.js';
import type { Notice } from './notices.js';

/** A mailed link needs no login, so it may be opened where somebody else is logged in. Its pages then say whose it is. */
@Injectable()
export class LinkPages {
  constructor(
    private readonly users: AccountUsers,
    private readonly clients: Clients,
  ) {}

  /** For the link's own page. `email` is the address of its account. */
  async warning(context: ActionContext, email: string): Promise<Notice> {
    const name = await this.otherUser(context, email);
    return name === undefined ? {} : { notice: 'notice.otherAccount', noticeValues: { email, name } };
  }

  /** `reply`, unless its notice would reach another user. They get a page with the text `done` instead. */
  async outcome(context: ActionContext, owner: object, done: string, reply: Reply): Promise<Reply> {
    const email = await this.users.emailOf(owner);
    const name = await this.otherUser(context, email, owner);
    if (name === undefined) return reply;
    return { view: view('linkUsed', linkUsedPage, { message: context.t(done, { email }), username: name }) };
  }

  private async otherUser(
    { wantsJson }: ActionContext,
    email: string,
    owner?: object,
  ): Promise<string | undefined> {
    const { users } = this;
    // The link has been used by now, so a failed look-up must not fail the request.
    const user =
      wantsJson || !users.hasSessions ? null : await this.clients.current.guard.user().catch(() => null);
    if (!user) return undefined;
    const isOwner = owner
      ? users.guard.accountId(owner) === users.guard.accountId(user)
      : email === (await users.emailOf(user));
    return isOwner ? undefined : users.usernameOf(user);
  }
}
