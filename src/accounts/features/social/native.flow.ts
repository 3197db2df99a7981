import { Injectable, NotFoundException } from '@nestjs/common';
import type { ActionContext, Reply } from '../../core/http/action.js';
import { isTicked } from '../../core/http/input.js';
import { routesOf, type UserContext } from '../../core/http/route.js';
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
    return this.logins.logIn(await this.tokens.identify(name, token), isTicked(remember), context);
  }

  async confirmWithIdentity({ user, input: { name = '', token } }: UserContext): Promise<Reply> {
    const identity = await this.tokens.identify(name, token);
    const isFresh = Number(identity.raw.auth_time) >= Date.now() / 1000 - FRESH;
    if (this.providers.social.provesFreshLogin(name) && !isFresh) throw refusal('identity_not_fresh');
    return this.logins.confirm(user, identity);
  }
}

const at = (suffix: string) => ({ method: 'POST', path: 'social', param: 'name', suffix }) as const;

export const nativeRoutes = routesOf(NativeIdentityFlow, {
  nonce: { ...at('/nonce'), method: 'GET', access: 'anyone' },
  loginWithIdentity: { ...at('/token'), access: 'anyone', throttled: 'token' },
  confirmWithIdentity: { ...at('/confirm'), access: 'user', alwaysOpen: true, throttled: 'token' },
});
