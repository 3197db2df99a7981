import { Injectable } from '@nestjs/common';
import type { SessionGuard } from '../../../index.js';
import type { Reply } from '../../core/definition/action.js';
import { Urls } from '../../core/urls/urls.js';
import { button, hidden } from '../../core/pages/forms.js';
import { html, type Html } from '../../core/definition/html.js';
import type { Page } from '../../core/definition/page.js';
import { AccountUsers } from '../../core/users/account-users.js';

/** Sent to the logout route, it ends the impersonation only. */
export const STOP_FIELD = 'stop_impersonating';

/** What our routes and pages do differently for somebody who acts as another user. */
@Injectable()
export class Impersonators {
  constructor(
    private readonly users: AccountUsers,
    private readonly urls: Urls,
  ) {}

  async banner(page: Page): Promise<Html | undefined> {
    const { users } = this;
    // An error page must also be shown while the store is down.
    const actor = users.hasSessions && (await users.sessionGuard.impersonator().catch(() => null));
    const user = actor && (await users.sessionGuard.user());
    if (!user) return undefined;
    const text = page.t('impersonation.banner', { name: await users.usernameOf(user) });
    const content = html`${hidden(STOP_FIELD, '1')}<strong>${text}</strong>${button(page.t('impersonation.stop'), 'quiet')}`;
    return html`<div class="impersonation">${page.form(page.url('logout'), content)}</div>`;
  }

  async stop(): Promise<Reply> {
    const guard = this.users.sessionGuard;
    await guard.stopImpersonating();
    const actors =
      guard.actorGuard === guard.name ? undefined : (this.users.guardNamed(guard.actorGuard) as SessionGuard);
    return { status: 204, redirect: actors ? (actors.homeUrl ?? this.urls.root) : this.urls.home };
  }
}
