import { Injectable, Optional } from '@nestjs/common';
import { withoutSecrets } from '../../../internal.js';
import { Settings } from '../../core/settings/settings.js';
import { AccountUsers } from '../../core/users/account-users.js';
import { FormException, logger } from '../../core/definition/errors.js';
import { NameLocks } from '../../core/records/name-locks.js';
import { Hooks } from '../../core/users/hooks.js';
import { ownersOfName } from '../../core/users/user-names.js';
import { UnprovedAccounts } from '../email-verification/unproved-accounts.js';
import { duplicateField } from './duplicates.js';
import type { NewUser } from './options.js';
import { ReusedIds } from './reused-ids.js';
import { SignUpForm } from './sign-up-form.js';
import { StoredHash } from './stored-hash.js';

export interface Outcome {
  /** `false` if the address had an account. */
  created: boolean;
  /** The new user or the address's owner, unless the provider's scope hides them. */
  user: object | null;
}

/** Makes one account for an address, even under a race on a table without a unique index. */
@Injectable()
export class SignUps {
  constructor(
    private readonly settings: Settings,
    private readonly users: AccountUsers,
    private readonly form: SignUpForm,
    private readonly reusedIds: ReusedIds,
    private readonly storedHash: StoredHash,
    private readonly locks: NameLocks,
    private readonly hooks: Hooks,
    @Optional() private readonly unproved?: UnprovedAccounts,
  ) {}

  /** `typed` is the address before cleaning, which finds a row that was stored in that very spelling. */
  add(user: NewUser, typed: string): Promise<Outcome> {
    const { username } = this.settings;
    return this.locks.ofAddress(user.email, () => {
      if (username === 'email') return this.addAlone(user, typed);
      const name = user.input[username]!;
      return this.locks.ofUsername(name, async () => {
        if ((await ownersOfName(this.users, username, name)).length > 0)
          throw new FormException({ [username]: 'error.taken' });
        return this.addAlone(user, typed);
      });
    });
  }

  private async addAlone(user: NewUser, typed: string): Promise<Outcome> {
    const { users, unproved } = this;
    const owner = await users.findBy('email', typed);
    if (owner) return { created: false, user: owner };
    await this.hooks.beforeSignUp.run();
    await unproved?.markAddress(user.email);
    let result: unknown;
    try {
      result = await this.form.create(user);
    } catch (error) {
      const field = duplicateField(
        users.provider,
        error,
        user.input,
        (name) => Object.keys(users.condition(name, ''))[0]!,
      );
      // The row may have been stored all the same, so the address keeps its mark.
      if (field === undefined) throw withoutSecrets('registration.create', error, user.passwordHash);
      await unproved?.unmarkAddress(user.email);
      if (field === 'email') return { created: false, user: await users.findBy('email', typed) };
      throw new FormException({ [field || 'form']: 'error.taken' });
    }
    const found = await users.findExact('email', user.email);
    const stored = found && (await this.storedHash.ensure(found, user.passwordHash, result));
    await this.reusedIds.forgetFormerOwner(user, stored);
    if (stored) await unproved?.mark(stored, { contested: false });
    else
      logger.warn(
        'After a sign-up the provider finds no user with that address and "passwordHash", so nobody was mailed or logged in. ' +
          '"registration.create" must store both as they are, within the provider\'s scope.',
      );
    // A row that the provider's scope hides for now is known by its address alone.
    if (found) await unproved?.unmarkAddress(user.email);
    return { created: true, user: stored };
  }
}
