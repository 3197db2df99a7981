import { Injectable, NotFoundException } from '@nestjs/common';
import type { ActionContext, Reply } from '../../core/definition/action.js';
import { isTicked } from '../../core/http/input.js';
import { routesOf, type UserContext } from '../../core/definition/route.js';
import { INTEGER } from '../../core/definition/shape.js';
import { arrival, IDENTITY_ERRORS } from './descriptions.js';
import { IdentityLogins } from './identity-logins.js';
import { IdentityProviders } from './identity-providers.js';
import { NativeTokens } from './native-tokens.js';
import { refusal } from './refusal.js';

/** In seconds: how long ago the user may have logged in at the provider, for that to confirm their identity. */
const FRESH = 5 * 60;

/** For a client that talks to the provider itself, through its SDK. */
@Injectable()
export class NativeIdentityFlow {
  constructor(
    private readonly providers: IdentityProviders,
    private readonly tokens: NativeTokens,
    private readonly logins: IdentityLogins,
  ) {}

  nonce({ input: { name = '' } }: ActionContext): Reply {
    if (!this.providers.has(name)) throw new NotFoundException();
    return { json: { nonce: this.tokens.issueNonce(name) } };
  }

  async loginWithIdentity(context: ActionContext): Promise<Reply> {
    const { name = '', token, remember } = context.input;
    return this.tokens.use(name, token, (identity) =>
      this.logins.logIn(identity, isTicked(remember), context),
    );
  }

  async confirmWithIdentity({ user, input: { name = '', token } }: UserContext): Promise<Reply> {
    return this.tokens.use(name, token, async (identity) => {
      // An SDK cannot always ask for `auth_time`. Without it, the provider has shown no fresh login.
      const { auth_time: at = null } = identity.raw;
      const isShown = at !== null && this.providers.social.provesFreshLogin(name);
      if (isShown && !(Number(at) >= Date.now() / 1000 - FRESH)) throw refusal('identity_not_fresh');
      return this.logins.confirm(user, identity, isShown);
    });
  }
}

const at = (suffix: string) => ({ method: 'POST', path: 'social', param: 'name', suffix }) as const;
const withToken = { throttled: 'token', readsState: true } as const;

export const nativeRoutes = routesOf(NativeIdentityFlow, {
  nonce: {
    ...at('/nonce'),
    method: 'GET',
    access: 'anyone',
    summary: "A nonce for the provider's SDK",
    answers: { 200: { nonce: 'string' }, 404: { statusCode: INTEGER, message: 'string' } },
  },
  loginWithIdentity: {
    ...at('/token'),
    ...withToken,
    access: 'anyone',
    summary: "Log in or sign up with the token of a provider's SDK",
    logsIn: true,
    fields: { token: 'string', 'remember?': 'boolean' },
    varies: arrival,
  },
  confirmWithIdentity: {
    ...at('/confirm'),
    ...withToken,
    access: 'user',
    alwaysOpen: true,
    summary: "Confirm this login with the token of a provider's SDK",
    fields: { token: 'string' },
    answers: { 201: {} },
    errors: ['identity_not_linked', 'identity_not_fresh', 'impersonating'],
    varies: () => ({ errors: IDENTITY_ERRORS }),
  },
});
