import { Injectable } from '@nestjs/common';
import { localPath } from '../../../internal.js';
import type { ActionContext, Reply } from '../../core/definition/action.js';
import { Logouts } from '../../core/logins/logouts.js';
import { routesOf } from '../../core/definition/route.js';
import { oneOf } from '../../core/definition/shape.js';
import { Urls } from '../../core/urls/urls.js';
import { usernameField } from '../../core/pages/forms.js';
import { view } from '../../core/definition/page.js';
import { Settings } from '../../core/settings/settings.js';
import { AccountUsers } from '../../core/users/account-users.js';
import { replyIfPaused } from '../../core/definition/errors.js';
import { credentialsIn, wrongCredentials } from './credentials.js';
import { Impersonators, STOP_FIELD } from '../impersonation/impersonators.js';
import { EndedLogins } from './ended-logins.js';
import { backToAppPage, loginPage } from './login.page.js';

@Injectable()
export class LoginFlow {
  constructor(
    private readonly settings: Settings,
    private readonly users: AccountUsers,
    private readonly logouts: Logouts,
    private readonly urls: Urls,
    private readonly endedLogins: EndedLogins,
    private readonly impersonators: Impersonators,
  ) {}

  show({ request }: ActionContext): Reply {
    // Mailed links, such as a reset's, still lead here when only the app can log in.
    if (!this.users.hasSessions) return { view: view('backToApp', backToAppPage, {}) };
    const data = { username: usernameField(this.settings) };
    const notice =
      request.method === 'GET' && this.endedLogins.take(request) ? 'notice.loginEnded' : undefined;
    return { view: view('login', loginPage, data, ['loginHelp', 'waysToLogIn', 'loginFooter']), notice };
  }

  async login({ input }: ActionContext): Promise<Reply> {
    const guard = this.users.sessionGuard;
    const credentials = await credentialsIn(input, this.settings, this.users);
    try {
      if (await guard.attempt(credentials, input.remember))
        return { json: { two_factor: false }, redirect: guard.intended(this.urls.home) };
    } catch (error) {
      return replyIfPaused(error);
    }
    throw wrongCredentials(this.settings);
  }

  async logout({ input }: ActionContext): Promise<Reply> {
    if (input[STOP_FIELD]) return this.impersonators.stop();
    await this.logouts.endAll(input.refresh_token);
    // A page that needs a guest, such as an invitation for another address, asks to be shown again.
    return { status: 204, redirect: localPath(input.back_to) ?? this.urls.root };
  }
}

export const loginRoutes = routesOf(LoginFlow, {
  show: { method: 'GET', path: 'login', access: 'guest', pageOnly: true },
  // Not for guests only: a login form left open in another tab should still work.
  login: {
    method: 'POST',
    path: 'login',
    access: 'anyone',
    form: 'show',
    throttled: 'username',
    hashesPassword: true,
    summary: 'Log in with a cookie',
    only: 'cookies',
    answers: 'login',
    errors: ['invalid_credentials', 'credentials_too_large'],
    varies: ({ username }) => ({
      fields: { [username]: 'string', password: 'string', 'remember?': 'boolean' },
    }),
  },
  logout: {
    method: 'POST',
    path: 'logout',
    access: 'anyone',
    idleForGuests: true,
    summary: 'Log out',
    note: `\`${STOP_FIELD}\` ends only an impersonation. A credential that it cannot end gets a 401.`,
    fields: { 'refresh_token?': 'string', [`${STOP_FIELD}?`]: oneOf(true) },
    answers: { 204: null },
    errors: ['unauthenticated', 'not_revocable'],
  },
});
