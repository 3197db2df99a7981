import { Injectable } from '@nestjs/common';
import { Settings } from '../config/settings.js';
import type { ActionContext, Reply } from '../http/action.js';
import { routesOf } from '../http/route.js';
import { Urls } from '../http/urls.js';
import { usernameField } from '../pages/forms.js';
import { view } from '../pages/page.js';
import { AccountsException, FormException, refuseIfAny } from '../support/errors.js';
import { Members } from '../support/members.js';
import { loginPage } from './login.page.js';

@Injectable()
export class LoginFlow {
  constructor(
    private readonly settings: Settings,
    private readonly members: Members,
    private readonly urls: Urls,
  ) {}

  show(): Reply {
    return { view: view('login', loginPage, { username: usernameField(this.settings) }) };
  }

  async login({ input }: ActionContext): Promise<Reply> {
    const { guard } = this.members;
    const field = this.settings.username;
    const { [field]: name = '', password, remember } = input;
    refuseIfAny({
      [field]: name ? undefined : 'error.required',
      password: password ? undefined : 'error.required',
    });
    try {
      if (await guard.attempt({ ...this.members.condition(field, name), password }, remember))
        return { json: { two_factor: false }, redirect: guard.intended(this.urls.home) };
    } catch (error) {
      if (!(error instanceof AccountsException) || error.code !== 'two_factor_required') throw error;
      return { json: { two_factor: true }, redirect: this.urls.to('twoFactorChallenge') };
    }
    throw new FormException({ [field]: 'error.credentials' }, 'invalid_credentials');
  }

  async logout(): Promise<Reply> {
    await this.members.guard.logout();
    return { status: 204, redirect: '/' };
  }
}

export const loginRoutes = routesOf(LoginFlow, {
  show: { method: 'GET', path: 'login', access: 'guest', pageOnly: true },
  // Not for guests only: a login form left open in another tab should still work.
  login: { method: 'POST', path: 'login', access: 'anyone', form: 'show', throttled: 'username' },
  logout: { method: 'POST', path: 'logout', access: 'anyone' },
});
