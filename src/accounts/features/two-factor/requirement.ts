import { Injectable, SetMetadata } from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import { AuthException, AuthService, type Admission, type GenericUser } from '../../../index.js';
import { Hooks } from '../../core/users/hooks.js';
import { Access } from '../../core/logins/access.js';
import { Urls } from '../../core/urls/urls.js';
import { featureOptions, misconfigured } from '../../core/settings/checks.js';
import { Settings } from '../../core/settings/settings.js';
import { AccountUsers } from '../../core/users/account-users.js';
import { Factors } from './factors.js';

const ALLOWED = 'gatehouse:allowWithoutTwoFactor';

/** Opens a route to a user who has yet to set up a required second factor: the app's own logout, or its own set-up. */
export function AllowWithoutTwoFactor(): ClassDecorator & MethodDecorator {
  return SetMetadata(ALLOWED, true);
}

/** `twoFactor.required`: keeps such a user from all but the set-up until they have a factor. */
@Injectable()
export class Requirement {
  readonly #required: ((user: GenericUser) => unknown) | undefined;

  constructor(
    { options }: Settings,
    private readonly users: AccountUsers,
    private readonly factors: Factors,
    private readonly access: Access,
    private readonly urls: Urls,
    auth: AuthService,
    hooks: Hooks,
  ) {
    const own = featureOptions('twoFactor', options.twoFactor, ['required', 'fortify']);
    if (own.required === undefined) return;
    if (typeof own.required !== 'function')
      throw misconfigured('twoFactor.required', 'must be a function: (user) => boolean.');
    this.#required = own.required.bind(own);

    const reflector = new Reflector();
    const demandOn = async (user: object | null, targets: Admission['targets']) => {
      if (user && !reflector.getAllAndOverride<boolean>(ALLOWED, targets)) await this.#demand(user);
    };
    auth.addRouteGate(async ({ guard, user, targets }) => demandOn(await this.#asOurs(guard, user), targets));
    hooks.admitted.add(demandOn);
    hooks.beforeRoute.add((route, { user }) => (user && !route.alwaysOpen ? this.#demand(user) : undefined));
  }

  async appliesTo(user: object): Promise<boolean> {
    return Boolean(await this.#required?.(user as GenericUser));
  }

  async #demand(user: object): Promise<void> {
    if (!(await this.appliesTo(user)) || (await this.factors.of(user))) return;
    const status = this.access.redirect(this.urls.to('twoFactor'));
    throw new AuthException('two_factor_setup_required', 'Set up two-factor authentication first.', {
      status,
    });
  }

  /** `null` for a user of another table. */
  async #asOurs(name: string, user: object): Promise<object | null> {
    const { users } = this;
    const other = users.guardOfSameUsers(name);
    if (other) return users.asOurs(other, user);
    if ('providerName' in users.guardNamed(name)) return null;
    // The app's own guard names no provider, so its user is ours if the id and the name both fit.
    const key = this.#keyOf(user);
    const ours = key === undefined ? null : await users.guard.deserializeUser(key);
    return ours && (await users.usernameOf(ours)) === (await users.usernameOf(user)) ? ours : null;
  }

  #keyOf(user: object): string | undefined {
    try {
      return this.users.guard.serializeUser(user);
    } catch {
      return undefined;
    }
  }
}
