import { Injectable } from '@nestjs/common';
import { AuthService, AuthStore } from '../../index.js';
import { Settings } from '../config/settings.js';
import { Urls } from '../http/urls.js';
import { Links, type Link } from '../mail/links.js';
import { Mailer } from '../mail/mailer.js';
import { Members } from '../support/members.js';
import { Throttle } from '../support/throttle.js';

/** Injectable with `passwordReset` on. */
@Injectable()
export class PasswordReset {
  /** @internal */ readonly links: Links;

  /** @internal */
  constructor(
    private readonly settings: Settings,
    private readonly members: Members,
    private readonly mailer: Mailer,
    private readonly throttle: Throttle,
    private readonly urls: Urls,
    private readonly auth: AuthService,
    store: AuthStore,
  ) {
    this.links = new Links(store, members, 'reset_link', settings.resetLifetime);
  }

  /** Mails a link in the background, within the limits on mails. It voids the user's earlier links. */
  send(user: object): void {
    this.mailer.send('resetPassword', user, async () => {
      if (!(await this.throttle.allowsMail('reset', user))) return false;
      await this.links.voidAll(user);
      const token = await this.links.issue(user, await this.members.guard.passwordStamp(user));
      return { url: this.urls.absolute('resetPassword', token), lifetime: this.settings.resetLifetime };
    });
  }

  /** @internal Logs nobody in, so that a second factor is still owed. `false` if another request spent the link. */
  complete(link: Link, password: string): Promise<boolean> {
    const { user } = link;
    const guard = this.auth.guard(this.members.guard.name);
    return this.links.spend(link, async () => {
      // Before, so that no failure leaves a token beside a new password; after, for one issued in between.
      await guard.revokeTokens(user);
      await guard.changePassword(user, password);
      this.mailer.send('passwordChanged', user);
      await guard.logoutEverywhere(user);
      await guard.revokeTokens(user);
      await this.members.emit('passwordReset', user);
    });
  }
}
