import { Injectable, Optional } from '@nestjs/common';
import { Assets } from '../../core/pages/assets.js';
import { button } from '../../core/pages/forms.js';
import type { Html } from '../../core/definition/html.js';
import type { Page } from '../../core/definition/page.js';
import { AccountUsers } from '../../core/users/account-users.js';
import { Challenges } from '../two-factor/challenges.js';
import { passkeyForm } from './passkeys.pages.js';
import { StoredPasskeys } from './stored-passkeys.js';

/** What other features' pages show. A user whom we know is offered a passkey only if they have one. */
@Injectable()
export class PasskeyButtons {
  constructor(
    private readonly users: AccountUsers,
    private readonly stored: StoredPasskeys,
    private readonly assets: Assets,
    @Optional() private readonly pausedLogins?: Challenges,
  ) {}

  toLogIn(page: Page): Html {
    return this.#button(page, 'login', 'passkeys.login');
  }

  async toConfirm(page: Page): Promise<Html | false> {
    return (await this.#hasOne(page.user!)) && this.#button(page, 'confirm', 'passkeys.use');
  }

  async toPassChallenge(page: Page): Promise<Html | false> {
    const login = await this.pausedLogins?.current();
    if (!login || !(await this.#hasOne(await this.users.asOurs(login.guard, login.user)))) return false;
    return this.#button(page, 'challenge', 'passkeys.use');
  }

  async #hasOne(user: object): Promise<boolean> {
    return (await this.stored.usableOf(user)).length > 0;
  }

  #button(page: Page, use: 'login' | 'confirm' | 'challenge', label: string): Html {
    return passkeyForm(page, use, button(page.t(label), 'quiet'), this.assets.script('passkeyScript'));
  }
}
