import { Injectable, Optional } from '@nestjs/common';
import type { GenericUser, UserCallback } from '../../../index.js';
import type { ActionContext, Reply } from '../../core/definition/action.js';
import { routesOf } from '../../core/definition/route.js';
import { AND_OTHERS } from '../../core/definition/shape.js';
import { Access } from '../../core/logins/access.js';
import { Clients } from '../../core/logins/clients.js';
import { featureOptions, misconfigured } from '../../core/settings/checks.js';
import { Settings } from '../../core/settings/settings.js';
import { AccountUsers } from '../../core/users/account-users.js';
import { Hooks } from '../../core/users/hooks.js';
import { SignUpForm } from '../registration/sign-up-form.js';
import { IdentityProviders } from '../social/identity-providers.js';

export interface StateOptions {
  /** What a front end learns of the user, in place of `{ id, email }`. */
  user?: UserCallback<(user: GenericUser) => object | Promise<object>>;
}

/** The most urgent first, and the app's own after these. A new account cannot add a factor before it is verified. */
const STEPS = ['two_factor', 'verify_email', 'set_up_two_factor'];

/** Those of our features that a login page shows. A guest has no need to know of the others. */
const OFFERS = [
  'login',
  'registration',
  'passwordReset',
  'emailVerification',
  'twoFactor',
  'passkeys',
  'magicLink',
];

@Injectable()
export class StateFlow {
  readonly #options: StateOptions;

  /** @internal */
  constructor(
    private readonly settings: Settings,
    private readonly users: AccountUsers,
    private readonly clients: Clients,
    private readonly access: Access,
    private readonly hooks: Hooks,
    @Optional() private readonly providers?: IdentityProviders,
    @Optional() private readonly signUp?: SignUpForm,
  ) {
    this.#options = featureOptions('state', settings.options.state, ['user']);
    if (!['function', 'undefined'].includes(typeof this.#options.user))
      throw misconfigured('state.user', 'must be a function: (user) => values.');
  }

  async state({ request }: ActionContext): Promise<Reply> {
    const { guard, usesCookies } = this.clients.current;
    // An access token that has expired gets a 401, so that its client refreshes it and shows no logout.
    const mustRefresh = !usesCookies && claimsToHaveExpired(request.header('authorization'));
    const user = mustRefresh ? await this.access.user() : ((await guard.user()) as GenericUser | null);
    const owed = await this.hooks.owed.run(user);
    const next = STEPS.find((step) => owed.includes(step)) ?? owed.find(Boolean) ?? null;
    const shown = user && next !== 'two_factor' ? await this.#describe(user) : null;
    return { json: { user: shown, next, features: this.#features() } };
  }

  /** Never the whole user, who may have columns that a browser must not see. */
  async #describe(user: GenericUser): Promise<object> {
    if (this.#options.user) return (await Promise.resolve(this.#options.user(user))) ?? {};
    return { id: this.users.idOf(user), email: await this.users.emailOf(user) };
  }

  #features(): object {
    const { enabled, ofApp, username } = this.settings;
    const ours = OFFERS.filter((name) => name !== 'registration' || this.signUp?.isOpen);
    const offered = enabled.filter((feature) => ours.includes(feature.name) || ofApp.includes(feature));
    const providers = (this.providers?.social.providers() ?? []).map(({ name, label }) => ({ name, label }));
    return { ...Object.fromEntries(offered.map(({ name }) => [name, true])), username, providers };
  }
}

/** Unverified: it only chooses between two ways of saying that a token is no good. */
function claimsToHaveExpired(authorization = ''): boolean {
  const payload = /^Bearer +[\w-]+\.([\w-]+)\./i.exec(authorization)?.[1] ?? '';
  const seconds = /"exp":(\d+)/.exec(Buffer.from(payload, 'base64url').toString())?.[1];
  return Number(seconds) * 1000 <= Date.now();
}

const FEATURES = {
  ...Object.fromEntries(OFFERS.map((name) => [`${name}?`, 'boolean'] as const)),
  username: 'string',
  providers: [{ name: 'string', label: 'string' }],
  ...AND_OTHERS,
} as const;

export const stateRoutes = routesOf(StateFlow, {
  state: {
    method: 'GET',
    path: 'state',
    access: 'anyone',
    alwaysOpen: true,
    summary: 'Who is logged in, and what they owe',
    readsState: true,
    answers: { 200: { user: 'object | null', next: 'string | null', features: FEATURES } },
    varies: ({ client }) => ({ errors: client === 'pairs' ? ['unauthenticated'] : [] }),
  },
});
