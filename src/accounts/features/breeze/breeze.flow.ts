import { Injectable, Optional } from '@nestjs/common';
import type { GenericUser, UserCallback } from '../../../index.js';
import type { Reply } from '../../core/definition/action.js';
import { routesOf, type UserContext } from '../../core/definition/route.js';
import { AND_OTHERS, either, oneOf } from '../../core/definition/shape.js';
import { featureOptions, misconfigured } from '../../core/settings/checks.js';
import { Settings } from '../../core/settings/settings.js';
import { AccountUsers } from '../../core/users/account-users.js';
import { EmailVerification } from '../email-verification/email-verification.js';

export interface BreezeOptions {
  /** More values for `GET /api/user`, which has `id`, `name`, `email` and `email_verified_at`. */
  user?: UserCallback<(user: GenericUser) => object | Promise<object>>;
}

@Injectable()
export class BreezeFlow {
  readonly #options: BreezeOptions;

  constructor(
    { options }: Settings,
    private readonly users: AccountUsers,
    @Optional() private readonly verification?: EmailVerification,
  ) {
    this.#options = featureOptions('breeze', options.breeze, ['user']);
    if (!['function', 'undefined'].includes(typeof this.#options.user))
      throw misconfigured('breeze.user', 'must be a function: (user) => values.');
  }

  /** With `csrf.token`, every answer brings the cookie up to date. */
  csrfCookie(): Reply {
    return { status: 204 };
  }

  /** Never the whole user, who may have columns that a browser must not see. */
  async currentUser({ user }: UserContext): Promise<Reply> {
    const { users } = this;
    const json = {
      id: users.idOf(user),
      name: await users.readText(user, 'name'),
      email: await users.emailOf(user),
      email_verified_at: await this.verifiedAt(user),
    };
    return { json: { ...json, ...(await Promise.resolve(this.#options.user?.(user))) } };
  }

  /** The front end sends a user to its verification page while this is empty. `true` where no date is known. */
  private async verifiedAt(user: GenericUser): Promise<unknown> {
    if (this.verification && !(await this.verification.isVerified(user))) return null;
    const stored = user.emailVerifiedAt ?? user.email_verified_at;
    return stored instanceof Date ? stored : true;
  }
}

export const breezeRoutes = routesOf(BreezeFlow, {
  csrfCookie: {
    method: 'GET',
    path: 'csrfCookie',
    access: 'anyone',
    summary: 'Set the CSRF cookie, for Breeze',
    answers: { 204: null },
  },
  currentUser: {
    method: 'GET',
    path: 'currentUser',
    access: 'user',
    // The front end takes any refusal here for a logout.
    alwaysOpen: true,
    summary: 'The user, for Breeze',
    varies: ({ options: { breeze } }) => ({
      answers: {
        200: {
          id: either('string', 'number'),
          name: 'string',
          email: 'string',
          email_verified_at: either('date | null', oneOf(true)),
          ...(typeof breeze === 'object' && breeze.user && AND_OTHERS),
        },
      },
    }),
  },
});
