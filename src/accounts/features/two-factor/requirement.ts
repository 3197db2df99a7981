import { Injectable } from '@nestjs/common';
import { AuthException, type GenericUser } from '../../../index.js';
import type { AccountsErrorCode } from '../../core/definition/registry.js';
import { Access } from '../../core/logins/access.js';
import { AllowWhileOwing, OwedSteps } from '../../core/logins/owed-steps.js';
import { featureOptions, misconfigured } from '../../core/settings/checks.js';
import { Settings } from '../../core/settings/settings.js';
import { Urls } from '../../core/urls/urls.js';
import { Factors } from './factors.js';

const STEP = 'set_up_two_factor';

/** Opens a route to a user who has yet to set up a required second factor: the app's own logout, or its own set-up. */
export function AllowWithoutTwoFactor(): ClassDecorator & MethodDecorator {
  return AllowWhileOwing(STEP as AccountsErrorCode);
}

/** `twoFactor.required`: keeps such a user from all but the set-up until they have a factor. */
@Injectable()
export class Requirement {
  readonly #required: ((user: GenericUser) => unknown) | undefined;

  constructor({ options }: Settings, factors: Factors, access: Access, urls: Urls, steps: OwedSteps) {
    const own = featureOptions('twoFactor', options.twoFactor, ['required', 'fortify']);
    if (own.required === undefined) return;
    if (typeof own.required !== 'function')
      throw misconfigured('twoFactor.required', 'must be a function: (user) => boolean.');
    this.#required = own.required.bind(own);
    steps.add({
      name: STEP,
      path: 'twoFactor',
      isFirst: true,
      isOwed: async (user) => (await this.appliesTo(user)) && !(await factors.of(user)),
      async refuse() {
        const status = access.redirect(urls.to('twoFactor'));
        throw new AuthException('two_factor_setup_required', 'Set up two-factor authentication first.', {
          status,
        });
      },
    });
  }

  async appliesTo(user: object): Promise<boolean> {
    return Boolean(await this.#required?.(user as GenericUser));
  }
}
