import { Injectable, Optional } from '@nestjs/common';
import { Hooks } from '../../core/users/hooks.js';
import type { ActionContext, Reply } from '../../core/definition/action.js';
import { Clients } from '../../core/logins/clients.js';
import { Confirmation } from '../../core/logins/confirmation.js';
import { routesOf, type UserContext } from '../../core/definition/route.js';
import { AccountUsers } from '../../core/users/account-users.js';
import { FormException, replyIfPaused } from '../../core/definition/errors.js';
import { WaysIn } from '../../core/logins/ways-in.js';
import { Challenges } from '../two-factor/challenges.js';
import { TwoFactor } from '../two-factor/two-factor.js';
import { Ceremonies } from './ceremonies.js';
import { PasskeyChallenges } from './passkey-challenges.js';

const expired = () => new FormException({ credential: 'notice.challengeExpired' }, 'challenge_expired');

/** The three uses of a passkey: to log in, to confirm identity, and in place of a two-factor code. */
@Injectable()
export class UsePasskeyFlow {
  constructor(
    private readonly users: AccountUsers,
    private readonly ceremonies: Ceremonies,
    private readonly challenges: PasskeyChallenges,
    private readonly clients: Clients,
    private readonly confirmation: Confirmation,
    private readonly ways: WaysIn,
    private readonly hooks: Hooks,
    @Optional() private readonly twoFactor?: TwoFactor,
    @Optional() private readonly pausedLogins?: Challenges,
  ) {}

  async loginOptions(): Promise<Reply> {
    return { json: await this.ceremonies.requestOptions(this.challenges.guestScope({ isNew: true })) };
  }

  async loginWithPasskey({ input }: ActionContext): Promise<Reply> {
    const { user, note } = await this.ceremonies.verify(this.challenges.guestScope({ isNew: false }));
    this.twoFactor?.exempt(user);
    return forScript(await this.hooks.onceAgreed(note, () => this.ways.logIn(user, input.remember)));
  }

  async confirmOptions({ user }: UserContext): Promise<Reply> {
    return { json: await this.ceremonies.requestOptions(await this.#confirmScope(user), user) };
  }

  async confirmWithPasskey({ user }: UserContext): Promise<Reply> {
    const { note } = await this.ceremonies.verify(await this.#confirmScope(user), user, 'confirm');
    await note();
    const redirect = this.clients.current.intended();
    await this.confirmation.accept(user);
    return forScript({ redirect });
  }

  async challengeOptions(): Promise<Reply> {
    const { scope, user } = await this.#pausedLogin();
    return { json: await this.ceremonies.requestOptions(scope, user) };
  }

  async passChallengeWithPasskey(): Promise<Reply> {
    const { login, scope, user } = await this.#pausedLogin();
    const { note } = await this.ceremonies.verify(scope, user);
    this.twoFactor!.exempt(user);
    const reply = await this.hooks
      .onceAgreed(note, () => this.pausedLogins!.pass(login))
      .catch(replyIfPaused);
    if (!reply) throw expired();
    return forScript(reply);
  }

  async #pausedLogin() {
    const login = await this.pausedLogins?.current();
    if (!login) throw expired();
    return {
      login,
      scope: `challenge:${login.entry.id}`,
      user: await this.users.asOurs(login.guard, login.user),
    };
  }

  async #confirmScope(user: object): Promise<string> {
    return `confirm:${await this.clients.loginKey(user)}`;
  }
}

/** A script sends each answer, so it is told where to go next. */
function forScript({ redirect, json }: Reply): Reply {
  return { redirect, json: { redirect, ...json } };
}

const answer = { method: 'POST', throttled: 'credential' } as const;

export const useRoutes = routesOf(UsePasskeyFlow, {
  loginOptions: { method: 'GET', path: 'passkeyLoginOptions', access: 'anyone' },
  loginWithPasskey: { ...answer, path: 'passkeyLogin', access: 'anyone' },
  confirmOptions: {
    method: 'GET',
    path: 'passkeyConfirmOptions',
    access: 'user',
    alwaysOpen: true,
  },
  confirmWithPasskey: {
    ...answer,
    path: 'passkeyConfirm',
    access: 'user',
    alwaysOpen: true,
  },
  challengeOptions: { method: 'GET', path: 'passkeyChallengeOptions', access: 'anyone' },
  passChallengeWithPasskey: { ...answer, path: 'passkeyChallenge', access: 'anyone' },
});
