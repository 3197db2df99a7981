import { Injectable, type OnApplicationBootstrap } from '@nestjs/common';
import { ModuleRef } from '@nestjs/core';
import {
  AuthEvents,
  AuthService,
  getGuardToken,
  getUserProviderToken,
  SessionGuard,
  type AuthEvent,
  type AuthEventType,
  type CurrentRequest,
  type GenericUser,
  type UserProvider,
} from '../../index.js';
import { misconfigured } from '../config/checks.js';
import { Settings } from '../config/settings.js';

export type Sibling = Pick<SessionGuard, 'name' | 'providerName' | 'serializeUser' | 'passwordStamp'>;

const served = new WeakSet<AuthService>();

/** The users whom this module serves: their guard, their provider and their columns. */
@Injectable()
export class Members implements OnApplicationBootstrap {
  #guard?: SessionGuard;

  constructor(
    private readonly settings: Settings,
    private readonly auth: AuthService,
    private readonly events: AuthEvents,
    private readonly modules: ModuleRef,
  ) {
    // The route guards could not tell two apart.
    if (served.has(auth)) throw new Error('AccountsModule is imported twice. An app has one.');
    served.add(auth);
  }

  get guard(): SessionGuard {
    return (this.#guard ??= this.#findGuard());
  }

  get provider(): UserProvider {
    return this.modules.get(getUserProviderToken(this.guard.providerName), { strict: false });
  }

  get request(): CurrentRequest {
    const request = this.auth.currentRequest();
    if (request) return request;
    throw new Error('There is no current request. Call this while handling one.');
  }

  async onApplicationBootstrap(): Promise<void> {
    const { has, username, emailColumn } = this.settings;
    if (username !== 'email') await this.requireColumn(username, 'username');
    if (has.registration || has.passwordReset || has.emailVerification || (has.login && username === 'email'))
      await this.requireColumn(emailColumn, 'emailColumn');
    if (!this.provider.updatePassword && (has.passwordReset || has.passwordChange)) {
      const option = has.passwordReset ? 'passwordReset' : 'passwordChange';
      throw misconfigured(option, 'needs a provider with updatePassword(). Add that, or set this to false.');
    }
  }

  async requireColumn(column: string, option: string): Promise<void> {
    if ((await this.provider.hasColumn?.(column)) === false)
      throw misconfigured(
        option,
        `is "${column}", which is no column of the provider "${this.guard.providerName}".`,
      );
  }

  /** Any guard by its name, of whatever kind. */
  guardNamed(name: string): object {
    return this.modules.get(getGuardToken(name), { strict: false });
  }

  /** That guard, if it speaks of these users: through our provider, or through another on the same table. */
  sibling(name: string): Sibling | undefined {
    const guard = this.guardNamed(name);
    return this.guard.sharesUsersWith(guard) ? (guard as Sibling) : undefined;
  }

  /** A sibling's user as our provider gives them. One whom its scope hides is still the same person. */
  async asOurs(sibling: Sibling, user: object): Promise<object> {
    if (sibling.providerName === this.guard.providerName) return user;
    return (await this.guard.deserializeUser(sibling.serializeUser(user))) ?? user;
  }

  /** The condition that a form's field stands for. */
  condition(field: string, value: string): Record<string, string> {
    return { [field === 'email' ? this.settings.emailColumn : field]: value };
  }

  async findBy(field: string, value: string): Promise<object | null> {
    return (await this.provider.retrieveByCredentials(this.condition(field, value))) ?? null;
  }

  /** Also where the user object leaves the column out, or has it under another name. */
  async read(user: object, column: string): Promise<unknown> {
    const own = (user as GenericUser)[column];
    if (own !== undefined) return own;
    return (await this.provider.hasColumn?.(column)) ? this.provider.readColumn?.(user, column) : undefined;
  }

  /** `''` if the user has none. */
  async emailOf(user: object): Promise<string> {
    return textOf(await this.read(user, this.settings.emailColumn));
  }

  /** What the user types to log in. */
  async usernameOf(user: object): Promise<string> {
    const { username } = this.settings;
    return username === 'email' ? this.emailOf(user) : textOf(await this.read(user, username));
  }

  /** What a stranger knows of the user, and so would try as a password. */
  namesOf(user: object): Promise<string[]> {
    return Promise.all([this.emailOf(user), this.usernameOf(user)]);
  }

  emit(type: AuthEventType, user: object, details?: Partial<AuthEvent>): Promise<void> {
    return this.events.emit({
      type,
      guard: this.guard.name,
      ip: this.auth.currentRequest()?.ip,
      ...details,
      user,
    });
  }

  #findGuard(): SessionGuard {
    const guards = this.auth
      .guardNames()
      .map((name) => this.guardNamed(name))
      .filter((one) => one instanceof SessionGuard);
    const wanted = this.settings.options.guard;
    const guard = guards.find(({ name }) => name === (wanted ?? name));
    if (guard) return guard;
    const names = guards.map(({ name }) => name).join(', ');
    throw misconfigured(
      'guard',
      `must name a sessionGuard(). ${names ? `Use one of: ${names}` : 'Add one to AuthModule'}.`,
    );
  }
}

function textOf(value: unknown): string {
  return ['string', 'number', 'bigint'].includes(typeof value) ? (value as string).toString().trim() : '';
}
