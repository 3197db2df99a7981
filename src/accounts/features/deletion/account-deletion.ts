import { Injectable } from '@nestjs/common';
import { ModuleRef } from '@nestjs/core';
import { bookkeeping } from '../../../internal.js';
import { Links } from '../../core/records/links.js';
import { known, misconfigured } from '../../core/settings/checks.js';
import { Settings } from '../../core/settings/settings.js';
import { AccountUsers } from '../../core/users/account-users.js';
import { Hooks } from '../../core/users/hooks.js';
import { hasMethod, instanceOf } from '../../core/settings/app-classes.js';
import { Background } from '../../core/limits/background.js';
import { isRefusal, logger } from '../../core/definition/errors.js';
import { DeletionNotes, type Deletion } from './deletion-notes.js';
import { UnfinishedDeletions } from './unfinished-deletions.js';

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
    private readonly unfinished: UnfinishedDeletions,
    private readonly notes: DeletionNotes,
    private readonly background: Background,
    private readonly modules: ModuleRef,
    private readonly hooks: Hooks,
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
    const around = this.hooks.aroundDeletion.reduce<() => Promise<void>>(
      (next, wrap) => () => wrap(user, next),
      () => this.#delete(user),
    );
    await around();
  }

  async #delete(user: object): Promise<void> {
    const stored = await this.users.guard.deserializeUser(this.users.guard.serializeUser(user));
    const deletion = await this.unfinished.begin(user, stored ?? user);
    try {
      // The app gets an object of its own, since TypeORM's remove() takes the id off the one that it is given.
      await this.unfinished.holding(deletion, () => this.#app.delete(stored ?? user));
    } catch (error) {
      const isRefused = isRefusal(error);
      await this.background.keepTrying('Calling a deletion off', async () => {
        // After any other error the row may be gone all the same. Then the note stays, for a sweep to finish.
        const left = isRefused ? null : await this.users.guard.deserializeUser(deletion.key);
        const isKept = left !== null && (await this.users.usernameOf(left)) === deletion.username;
        await (isRefused || isKept ? this.notes.delete(deletion) : this.notes.hold(deletion, 0));
      });
      throw error;
    }
    try {
      await bookkeeping('Noting that a deletion has been announced', () => this.notes.markTold(deletion));
      await this.unfinished.announce(deletion, user);
    } finally {
      await this.#forget(user, deletion);
    }
  }

  /** The user cannot log in to ask again, so this goes on in the background after a failure. */
  #forget(user: object, deletion: Deletion): Promise<void> {
    const { users } = this;
    const { key, username } = deletion;
    let tries = 0;
    let anonymisedAs: string | undefined;
    return this.background.keepTrying(`auth.forgetUser() for the deleted user ${key.slice(1)}`, async () => {
      const isFirstTry = ++tries === 1;
      const left = await users.guard.deserializeUser(key);
      const name = left && (await users.usernameOf(left));
      if (isFirstTry && name !== null && name !== username) anonymisedAs = name;
      // A row that turns up later may be a new user's, who was given the same id.
      if (name === null || name === anonymisedAs) await this.unfinished.forget(deletion, user);
      else if (name !== username) {
        // We have not seen whose row this is, so it is judged as after a crash.
        await this.notes.hold(deletion, 0);
        return this.unfinished.finishFor(key);
      } else {
        await Links.voidEveryKind(users, user);
        logger.warn(
          `After "deletion.delete" the provider still finds the user ${key.slice(1)}, so they keep their second ` +
            'factor. Call auth.forgetUser(user) once they can no longer log in.',
        );
      }
      await this.notes.delete(deletion);
    });
  }
}
