import { Injectable } from '@nestjs/common';
import { ModuleRef } from '@nestjs/core';
import { AuthService } from '../../../index.js';
import { Links } from '../../core/mail/links.js';
import { Mailer } from '../../core/mail/mailer.js';
import { known, misconfigured } from '../../core/settings/checks.js';
import { Settings } from '../../core/settings/settings.js';
import { AccountUsers } from '../../core/support/account-users.js';
import { hasMethod, instanceOf } from '../../core/support/app-classes.js';
import { logger } from '../../core/support/errors.js';
import { keepTrying } from '../../core/support/keep-trying.js';

export interface DeletionOptions {
  /** Removes, soft-deletes or anonymises the user. Throw a `FormException` to refuse. */
  delete(user: object): unknown;
}

/** Injectable with `deletion` on. */
@Injectable()
export class AccountDeletion {
  #app!: DeletionOptions;

  /** @internal */
  constructor(
    private readonly settings: Settings,
    private readonly users: AccountUsers,
    private readonly auth: AuthService,
    private readonly mailer: Mailer,
    private readonly modules: ModuleRef,
  ) {}

  /** @internal */
  async onModuleInit(): Promise<void> {
    const given = this.settings.options.deletion;
    this.#app = hasMethod<DeletionOptions>(given, 'delete')
      ? await instanceOf(this.modules, given)
      : (given as DeletionOptions);
    if (typeof this.#app.delete !== 'function')
      throw misconfigured('deletion', 'needs { delete }, which removes a user, or a class with that method.');
    if (this.#app.constructor === Object) known('deletion', this.#app, ['delete']);
  }

  /** Runs the app's `delete`, tells the owner, and removes all that we hold on them. It asks for no confirmation. */
  async delete(user: object): Promise<void> {
    await this.users.guard.assertNotImpersonating('deleteAccount');
    const { users } = this;
    const guard = this.auth.guard(users.guard.name);
    const key = users.guard.serializeUser(user);
    const [to, username] = await Promise.all([users.emailOf(user), users.usernameOf(user)]);
    // The app gets an object of its own, since TypeORM's remove() takes the id off the one that it is given.
    await this.#app.delete((await users.guard.deserializeUser(key)) ?? user);
    this.mailer.send('accountDeleted', user, async () => ({ to }));
    try {
      await guard.logoutEverywhere(user);
      await guard.revokeTokens(user);
      await Links.voidEveryKind(users, user);
    } finally {
      // Before the user is forgotten, so that whatever a listener files under them goes too.
      await users.emit('accountDeleted', user);
      await this.#forget(user, key, username);
    }
  }

  /** The user cannot log in to ask again, so this goes on in the background after a failure. */
  #forget(user: object, key: string, username: string): Promise<void> {
    const { users } = this;
    let tries = 0;
    let anonymisedAs: string | undefined;
    return keepTrying(`auth.forgetUser() for the deleted user ${key.slice(1)}`, async () => {
      const isFirstTry = ++tries === 1;
      const left = await users.guard.deserializeUser(key);
      const name = left && (await users.usernameOf(left));
      if (isFirstTry && name !== null && name !== username) anonymisedAs = name;
      // A row that turns up later may be a new user's, who was given the same id.
      if (name === null || name === anonymisedAs) return this.auth.guard(users.guard.name).forgetUser(user);
      logger.warn(
        `After "deletion.delete" the provider still finds the user ${key.slice(1)}, so they keep their second ` +
          'factor. Call auth.forgetUser(user) once they can no longer log in.',
      );
    });
  }
}
