import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { AuthException, AuthStore, Records } from '../../index.js';
import type { NewUser } from '../config/options.js';
import { Settings } from '../config/settings.js';
import { cleanAddress } from '../support/email-address.js';
import { FormException, logger } from '../support/errors.js';
import { Members } from '../support/members.js';
import { sha256 } from '../support/secrets.js';
import { duplicateField } from './duplicates.js';
import { SignUpForm } from './sign-up-form.js';

const LOCK_LIFETIME = 30_000;
const LOCK_POLL = 50;
const LOCK_TRIES = 200;

export interface SignUp {
  /** `false` if the address had an account. */
  created: boolean;
  /** The new user or the address's owner, unless the provider's scope hides them. */
  user: object | null;
}

/** Makes one account for an address, even under a race on a table without a unique index. */
@Injectable()
export class SignUps {
  readonly #locks: Records<object>;

  constructor(
    private readonly settings: Settings,
    private readonly members: Members,
    private readonly form: SignUpForm,
    store: AuthStore,
  ) {
    this.#locks = new Records(store, 'sign_up');
  }

  /** `typed` is the address before cleaning, which finds a row that was stored in that very spelling. */
  add(user: NewUser, typed: string): Promise<SignUp> {
    const { username } = this.settings;
    return this.locked(`email:${user.email}`, () => {
      if (username === 'email') return this.addAlone(user, typed);
      const name = user.input[username]!;
      return this.locked(`name:${cleanAddress(name)}`, async () => {
        if (await this.members.findBy(username, name)) throw new FormException({ [username]: 'error.taken' });
        return this.addAlone(user, typed);
      });
    });
  }

  private async addAlone(user: NewUser, typed: string): Promise<SignUp> {
    const { members } = this;
    const owner = await members.findBy('email', typed);
    if (owner) return { created: false, user: owner };
    try {
      await this.form.create(user);
    } catch (error) {
      const field = duplicateField(error, user.input, (name) => Object.keys(members.condition(name, ''))[0]!);
      if (field === undefined) throw withoutParameters(error);
      if (field === 'email') return { created: false, user: await members.findBy('email', typed) };
      throw new FormException({ [field || 'form']: 'error.taken' });
    }
    const stored = await members.findBy('email', user.email);
    const hash = stored && members.provider.getPasswordHash?.(stored);
    if (stored && (hash === undefined || hash === user.passwordHash)) return { created: true, user: stored };
    logger.warn(
      'After a sign-up the provider finds no user with that address and "passwordHash", so nobody was mailed or logged in. ' +
        '"registration.create" must store both as they are, within the provider\'s scope.',
    );
    return { created: true, user: null };
  }

  private async locked<T>(name: string, work: () => Promise<T>): Promise<T> {
    const id = sha256(name);
    for (
      let tries = 0;
      !(await this.#locks.create({ id, owner: null, value: {}, expiresAt: Date.now() + LOCK_LIFETIME }));
      tries++
    ) {
      if (tries === LOCK_TRIES)
        throw new AuthException('auth_busy', 'Another sign-up is under way. Try again shortly.');
      await sleep(LOCK_POLL);
    }
    // A lock that stays behind expires by itself, and must not fail a sign-up that has worked.
    return work().finally(() => this.#locks.delete(id).catch(() => undefined));
  }
}

/** Nest logs an error whole, and a query's parameters hold the password hash. */
function withoutParameters(error: unknown): unknown {
  const isQuery = error instanceof Error && 'parameters' in error;
  return isQuery ? new Error(`"registration.create" failed: ${error.message}`) : error;
}
