import { Injectable } from '@nestjs/common';
import { AuthService, LoginGates } from '../../../index.js';
import { Hooks } from '../../core/users/hooks.js';
import { AccountUsers } from '../../core/users/account-users.js';
import { AddressProof } from '../../core/logins/address-proof.js';
import { Throttle } from '../../core/limits/throttle.js';

/** Anybody can make an unproved account. Each of its logins and changes leaves rows, so both have a limit. */
@Injectable()
export class UnprovedLimits {
  constructor(
    users: AccountUsers,
    proof: AddressProof,
    throttle: Throttle,
    auth: AuthService,
    hooks: Hooks,
    gates: LoginGates,
  ) {
    const count = async (what: string, user: object) => {
      if (await proof.isUnproved(user))
        await throttle.take('unproved', `${what}:${users.guard.accountId(user)}`);
    };
    hooks.beforeRoute.add(async ({ method }, { user }) => {
      if (user && method !== 'GET') await count('changes', user);
    });
    // Only logins by password: the mailbox's owner, who comes by a link, must not be held up by a stranger's.
    gates.add(async ({ guard, method, user }) => {
      const other = method === 'attempt' && auth.currentRequest() && users.guardOfSameUsers(guard);
      if (other) await count('logins', await users.asOurs(other, user));
    });
  }
}
