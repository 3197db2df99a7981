import { Injectable, Optional } from '@nestjs/common';
import { ModuleRef } from '@nestjs/core';
import { Access } from '../../core/logins/access.js';
import type { ActionContext, Reply } from '../../core/definition/action.js';
import { Clients } from '../../core/logins/clients.js';
import { Logouts } from '../../core/logins/logouts.js';
import { routesOf } from '../../core/definition/route.js';
import { PAIR } from '../../core/definition/description.js';
import { Settings } from '../../core/settings/settings.js';
import { AccountUsers } from '../../core/users/account-users.js';
import { AccountsException, LoginPausedException } from '../../core/definition/errors.js';
import { credentialsIn, wrongCredentials } from '../login/credentials.js';
import { ChallengeFlow } from '../two-factor/challenge.flow.js';
import { withGrants } from './grants.js';
import { pairReply } from './token-client.js';
import { TokenClients } from './token-clients.js';

/** How an access token of ours, a JWT and a token of Sanctum begin. */
const OTHER_TOKEN = /^(ngh\d_|eyJ|\d+\|)/;

@Injectable()
export class TokensFlow {
  constructor(
    private readonly settings: Settings,
    private readonly users: AccountUsers,
    private readonly tokens: TokenClients,
    private readonly clients: Clients,
    private readonly access: Access,
    private readonly logouts: Logouts,
    private readonly modules: ModuleRef,
    @Optional() private readonly challenge?: ChallengeFlow,
  ) {}

  async grantToken(context: ActionContext): Promise<Reply> {
    const { code, recovery_code: recoveryCode, grant_type: type = '' } = context.input;
    // Any other `grant_type` means a password, as none does.
    const grant = this.settings.grants.get(type);
    if (grant) return this.modules.get(grant.flow).grant(context);
    const credentials = await credentialsIn(context.input, this.settings, this.users);
    try {
      const pair = await this.tokens.guard.attemptGrant(credentials);
      if (pair) return pairReply(pair);
    } catch (error) {
      // The password was right, and a challenge has begun. A code that came along answers it at once.
      const isChallenged = error instanceof LoginPausedException && error.code === 'two_factor_required';
      if (isChallenged && this.challenge && (code || recoveryCode))
        return this.challenge.passChallenge(context);
      throw error;
    }
    throw wrongCredentials(this.settings);
  }

  async refreshToken({ input, request, t }: ActionContext): Promise<Reply> {
    const pair = await this.tokens.guard.refresh(input.refresh_token ?? '');
    if (pair) return pairReply(pair);
    request.setHeader('WWW-Authenticate', this.clients.current.challenge!);
    throw new AccountsException('invalid_grant', t('error.refreshToken'));
  }

  /** As in RFC 7009, a refresh token that is already dead is no error. */
  async revokeToken({ input: { refresh_token: refreshToken } }: ActionContext): Promise<Reply> {
    if (!refreshToken) await this.access.user();
    if (!(await this.logouts.endTokens(refreshToken))) {
      // This route takes no cookie, and no other kind of token in that field. Either would go on working.
      const { hasSessions, request } = this.users;
      const hasCookie = hasSessions && request.header('cookie') && (await this.users.sessionGuard.check());
      if (hasCookie || OTHER_TOKEN.test(refreshToken ?? '')) this.logouts.refuse();
    }
    return { status: 204 };
  }
}

// They read and set no cookie, so another site gains nothing by posting to them.
const open = { access: 'anyone', crossSite: true, only: 'pairs' } as const;

export const tokenRoutes = routesOf(TokensFlow, {
  grantToken: {
    ...open,
    method: 'POST',
    path: 'token',
    throttled: 'username',
    summary: 'Log in',
    note: 'A login by password needs the first two fields, and with a second factor a code.',
    logsIn: true,
    answers: { 200: PAIR },
    errors: ['invalid_credentials', 'credentials_too_large'],
    varies: ({ username, isOn, grants }) => ({
      ...withGrants(
        { [username]: 'string', password: 'string', 'code?': 'string', 'recovery_code?': 'string' },
        grants,
      ),
      errors: isOn('twoFactor') ? ['invalid_code', 'challenge_expired'] : [],
    }),
  },
  revokeToken: {
    ...open,
    method: 'DELETE',
    path: 'token',
    summary: 'Log out, with the access token or a refresh token',
    fields: { 'refresh_token?': 'string' },
    answers: { 204: null },
    errors: ['unauthenticated', 'not_revocable'],
  },
  refreshToken: {
    ...open,
    method: 'POST',
    path: 'refreshToken',
    summary: 'Trade a refresh token for the next pair',
    fields: { refresh_token: 'string' },
    answers: { 200: PAIR },
    errors: ['invalid_grant'],
  },
});
