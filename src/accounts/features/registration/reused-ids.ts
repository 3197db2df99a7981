import { Injectable } from '@nestjs/common';
import { AuthService, UserRecords } from '../../../index.js';
import { AccountRecords } from '../../core/records/account-records.js';
import { AccountUsers } from '../../core/users/account-users.js';
import { logger } from '../../core/definition/errors.js';
import type { NewUser } from './options.js';

/** A database may give a new user the id of one who has been deleted. The new user must inherit nothing. */
@Injectable()
export class ReusedIds {
  constructor(
    private readonly users: AccountUsers,
    private readonly auth: AuthService,
    private readonly records: UserRecords,
    private readonly own: AccountRecords,
  ) {}

  /** `stored` is `null` where the provider's scope hides the new user, for instance until somebody approves them. */
  async forgetFormerOwner({ email, passwordHash }: NewUser, stored: object | null): Promise<void> {
    const { guard } = this.users;
    const [column] = Object.keys(this.users.condition('email', email));
    const forget = async () => {
      const user =
        stored ?? (await this.records.findHidden(guard.providerName, column!, email, passwordHash));
      if (!user) return;
      const { newUsers } = this.own;
      newUsers.add(user);
      await this.auth
        .guard(guard.name)
        .forgetUser(user)
        .finally(() => newUsers.delete(user));
    };
    try {
      // The new user's row cannot be taken back, so this is worth a second try.
      await forget().catch(forget);
    } catch (error) {
      const whom = stored ? `the id ${guard.serializeUser(stored).slice(1)}` : 'an id';
      logger.error(
        `A sign-up was given ${whom}, and the records of an earlier user with that id could not be removed. ` +
          'If your table reuses ids, call forgetUser() for the new user.',
      );
      throw error;
    }
  }
}
