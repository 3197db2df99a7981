import { Injectable } from '@nestjs/common';
import type { ActionContext, Reply } from '../../core/http/action.js';
import { Clients } from '../../core/http/clients.js';
import { isTicked } from '../../core/http/input.js';
import { routesOf, type UserContext } from '../../core/http/route.js';
import { Settings } from '../../core/settings/settings.js';
import { AccountUsers } from '../../core/support/account-users.js';
import { Departures, type Errand } from './departures.js';
import { Identities } from './identities.js';
import { IdentityLogins } from './identity-logins.js';
import { IdentityProviders } from './identity-providers.js';
import { codeOf, refusal } from './refusal.js';
import { failure } from './social.pages.js';

/** Where a visitor goes on from a failure, by what they had set out to do. */
const WAY_BACK = { login: 'login', link: 'identities', confirm: 'confirmPassword' } as const;

/** A browser's way to the provider and back. */
@Injectable()
export class BrowserIdentityFlow {
  constructor(
    private readonly settings: Settings,
    private readonly users: AccountUsers,
    private readonly providers: IdentityProviders,
    private readonly departures: Departures,
    private readonly logins: IdentityLogins,
    private readonly identities: Identities,
    private readonly clients: Clients,
  ) {}

  redirect(context: ActionContext): Promise<Reply> {
    const remember = isTicked(new URLSearchParams(context.request.url.split('?')[1]).get('remember') ?? '');
    return this.#leave(context, 'login', (name) => this.departures.toLogIn(name, remember));
  }

  async startLink(context: UserContext): Promise<Reply> {
    const { user, request, url } = context;
    if (!(await this.departures.isOwnLink(user, request.query.key))) return { redirect: url('identities') };
    return this.#leave(context, 'link', (name) => this.departures.toLink(name, user));
  }

  startConfirm(context: UserContext): Promise<Reply> {
    return this.#leave(context, 'confirm', (name) => this.departures.toConfirm(name, context.user));
  }

  relayCallback(context: ActionContext): Promise<Reply> {
    const relayed = this.#leave(
      context,
      'login',
      async (name) => (await this.providers.social.relay(name)).url,
    );
    return relayed.then((reply) => (reply.view ? reply : { ...reply, status: 303 }));
  }

  async callback(context: ActionContext): Promise<Reply> {
    const name = context.input.name!;
    // Without pages of ours, the browser still has to be sent on to the front end.
    if (context.request.isNavigation && this.clients.current.showsPages) context.wantsJson = false;
    let errand: Errand | undefined;
    try {
      const identity = await this.logins.ask(name, () => this.providers.social.user<Errand>(name));
      errand = identity.data;
      // The app's own controller may have begun it, with data of its own.
      if (errand?.to !== 'link' && errand?.to !== 'confirm')
        return await this.logins.logIn(identity, errand?.remember === true, context);
      const user = await this.clients.current.guard.user();
      if (!user || errand.login !== (await this.clients.loginKey(user))) throw refusal('identity_expired');
      if (errand.to === 'confirm') return await this.logins.confirm(user, identity);
      await this.identities.link(user, identity);
      return { status: 201, redirect: context.url('identities'), notice: 'notice.identityLinked' };
    } catch (error) {
      return this.#failed(context, error, (errand ?? (error as { data?: Errand }).data)?.to);
    }
  }

  async #leave(context: ActionContext, to: Errand['to'], urlFor: (name: string) => Promise<string>) {
    try {
      const reply: Reply = { redirect: await urlFor(context.input.name!) };
      context.wantsJson = false;
      return reply;
    } catch (error) {
      if (context.request.isNavigation && this.clients.current.showsPages) context.wantsJson = false;
      return this.#failed(context, error, to);
    }
  }

  #failed(context: ActionContext, error: unknown, to: Errand['to'] = 'login'): Reply {
    const code = codeOf(error);
    const back = context.url(Object.hasOwn(WAY_BACK, to) ? WAY_BACK[to] : 'login');
    if (this.settings.hasPages && code) return failure(context, error, back);
    // A redirect would lose the header by which `Social` asks again for a callback that came without its cookies.
    const { request } = this.users;
    const mayRetry =
      code === 'invalid_state' && request.header('sec-fetch-site') === 'cross-site' && !request.query.retried;
    if (code && !context.wantsJson && !mayRetry) return { redirect: `${back}?error=${code}` };
    if (!this.settings.hasPages) context.wantsJson = true;
    throw error;
  }
}

const at = (suffix: string) => ({ method: 'GET', path: 'social', param: 'name', suffix }) as const;

export const browserRoutes = routesOf(BrowserIdentityFlow, {
  // Not for guests only: a login that was begun in another tab should still work.
  redirect: { ...at('/redirect'), access: 'anyone' },
  callback: { ...at('/callback'), access: 'anyone', alwaysOpen: true },
  relayCallback: { ...at('/callback'), method: 'POST', access: 'anyone', alwaysOpen: true, crossSite: true },
  startLink: { ...at('/link'), access: 'confirmed', changesCredential: true },
  startConfirm: { ...at('/confirm'), access: 'user', alwaysOpen: true },
});
