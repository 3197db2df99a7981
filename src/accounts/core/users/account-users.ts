import { Injectable, NotFoundException, type OnApplicationBootstrap } from '@nestjs/common';
import { ModuleRef } from '@nestjs/core';
import {
  AuthEvents,
  AuthService,
  getGuardToken,
  getUserProviderToken,
  SessionGuard,
  Suspensions,
  type AuthEvent,
  type AuthEventType,
  type CurrentRequest,
  type GenericUser,
  type UserProvider,
} from '../../../index.js';
import { handSecrets } from '../../../internal.js';
import { misconfigured } from '../settings/checks.js';
import { Settings } from '../settings/settings.js';

/** What tells users apart and finds them again. It asks nothing of the request, so it needs no session. */
export type AccountGuard = Pick<
  SessionGuard,
  | 'name'
  | 'providerName'
  | 'accountId'
  | 'serializeUser'
  | 'deserializeUser'
  | 'passwordStamp'
  | 'matchesPasswordStamp'
  | 'sharesUsersWith'
  | 'assertNotImpersonating'
> &
  Partial<Pick<SessionGuard, 'loginUrl' | 'homeUrl'>>;

const served = new WeakSet<AuthService>();

/** The users whom this module serves: their guard, their provider and their columns. */
@Injectable()
export class AccountUsers implements OnApplicationBootstrap {
  #guard?: AccountGuard;
  readonly #redrawing = new WeakSet<CurrentRequest>();

  constructor(
    private readonly settings: Settings,
    private readonly auth: AuthService,
    private readonly events: AuthEvents,
    private readonly modules: ModuleRef,
    private readonly suspensions: Suspensions,
  ) {
    // Our route guards would not know which of two modules to ask.
    if (served.has(auth)) throw new Error('AccountsModule is imported twice. An app has one.');
    served.add(auth);
  }

  /** To act on the login that made this request, use `Clients.current` instead. */
  get guard(): AccountGuard {
    return (this.#guard ??= this.#findGuard());
  }

  /** `false` in an app that only has token clients. */
  get hasSessions(): boolean {
    return this.guard instanceof SessionGuard;
  }

  /** For what works only with cookies. In an app without a session guard, such a route does not exist. */
  get sessionGuard(): SessionGuard {
    if (this.guard instanceof SessionGuard) return this.guard;
    throw new NotFoundException();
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
    const { settings, provider } = this;
    const { username, emailColumn } = settings;
    this.suspensions.usualGuard = this.guard.name;
    if (username !== 'email') await this.requireColumn(username, 'username');
    if (settings.neededBy('email') || (username === 'email' && settings.neededBy('username')))
      await this.requireColumn(emailColumn, 'emailColumn');
    const option = settings.neededBy('updatePassword');
    if (option && !provider.updatePassword)
      throw misconfigured(option, 'needs a provider with updatePassword(). Add that, or set this to false.');
  }

  async requireColumn(column: string, option: string): Promise<void> {
    if ((await this.provider.hasColumn?.(column)) === false)
      throw misconfigured(
        option,
        `is "${column}", which is no column of the provider "${this.guard.providerName}". ` +
          `Set "${option}" to the column or entity property that you use for this.`,
      );
  }

  /** Any guard by its name, of whatever kind. */
  guardNamed(name: string): object {
    return this.modules.get(getGuardToken(name), { strict: false });
  }

  /** That guard, if it speaks of these users: through our provider, or through another on the same table. */
  guardOfSameUsers(name: string): AccountGuard | undefined {
    const guard = this.guardNamed(name);
    return this.guard.sharesUsersWith(guard) ? (guard as AccountGuard) : undefined;
  }

  /** The stamp for what this request begins. Throws a 401 if a reset has overtaken it, whose stamp it must not get. */
  async stampFor(user: object): Promise<string> {
    const stamp = await this.guard.passwordStamp(user);
    await (this.guard as SessionGuard).held.assertKept(user);
    await this.refuseIfSuspended(user);
    return stamp;
  }

  /** Throws a 403. Call it only once the visitor has shown that they are this user. */
  async refuseIfSuspended(user: object): Promise<void> {
    await (this.guard as SessionGuard).refuseIfSuspended(user);
  }

  /** Whether the user has been suspended since they were given this link or challenge, which `suspend` may have missed. */
  isVoidedBySuspension(user: object, givenAt: number): Promise<boolean> {
    return this.suspensions.hasVoided(user, givenAt, this.guard.name);
  }

  /** The request's form has been refused, and all that it does from now on is to draw that form again. */
  noteRedrawing(): void {
    this.#redrawing.add(this.request);
  }

  /** `assertNotImpersonating`, for a step that pages take too. Opening a page tries nothing, so it gets no event. */
  refuseImpersonator(action: string): Promise<void> {
    const request = this.auth.currentRequest();
    const onlyDraws = request?.isNavigation && (request.method === 'GET' || this.#redrawing.has(request));
    return onlyDraws
      ? (this.guard as SessionGuard).refuseImpersonator()
      : this.guard.assertNotImpersonating(action);
  }

  /** Another guard's user as our provider gives them. One whom its scope hides is still the same person. */
  async asOurs(other: AccountGuard, user: object): Promise<object> {
    if (other.providerName === this.guard.providerName) return user;
    return (await this.guard.deserializeUser(other.serializeUser(user))) ?? user;
  }

  /** The condition that a form's field stands for. */
  condition(field: string, value: string): Record<string, string> {
    return { [field === 'email' ? this.settings.emailColumn : field]: value };
  }

  /** For what a person typed, whose spelling is forgiven. */
  async findBy(field: string, value: string): Promise<object | null> {
    return (await this.provider.retrieveByCredentials(this.condition(field, value))) ?? null;
  }

  /** For a value from a provider, a link or a record. It must equal the stored one, whatever the collation. */
  findExact(field: string, value: string): Promise<object | null> {
    return (this.guard as SessionGuard).users.byExact(this.condition(field, value));
  }

  /** `false` if the user is gone, or no longer has the `expected` hash. */
  async updatePassword(user: object, hash: string, expected?: string): Promise<boolean> {
    const update = () => this.provider.updatePassword!(user, hash, expected);
    return (await handSecrets('updatePassword', [hash, expected], update)) !== false;
  }

  /** `''` if there is none. Read anew, since the given object may lack its hash, or be older than a change of password. */
  async storedHash(user: object): Promise<string> {
    const { guard, provider } = this;
    const stored = (await guard.deserializeUser(guard.serializeUser(user))) ?? user;
    const hash = provider.getPasswordHash
      ? provider.getPasswordHash(stored)
      : (stored as GenericUser).password;
    return typeof hash === 'string' ? hash : '';
  }

  /** Also where the user object leaves the column out, or has it under another name. */
  async read(user: object, column: string): Promise<unknown> {
    const own = (user as GenericUser)[column];
    if (own !== undefined) return own;
    return (await this.provider.hasColumn?.(column)) ? this.provider.readColumn?.(user, column) : undefined;
  }

  /** The column as a person would type it, also where the entity keeps it in a value object. `''` if it is empty. */
  async readText(user: object, column: string): Promise<string> {
    const { provider } = this;
    const own = (user as GenericUser)[column];
    const isPlain = own === null || !['object', 'undefined'].includes(typeof own);
    if (!isPlain && provider.readText && (await provider.hasColumn?.(column)) !== false)
      return textOf(await provider.readText(user, column));
    return textOf(await this.read(user, column));
  }

  /** As JSON can hold it. */
  idOf(user: object): unknown {
    const id: unknown = this.provider.getUserId?.(user) ?? (user as GenericUser).id;
    return typeof id === 'bigint' ? id.toString() : id;
  }

  /** `''` if the user has none. */
  async emailOf(user: object): Promise<string> {
    return this.readText(user, this.settings.emailColumn);
  }

  /** What the user types to log in. */
  async usernameOf(user: object): Promise<string> {
    const { username } = this.settings;
    return username === 'email' ? this.emailOf(user) : this.readText(user, username);
  }

  /** What a stranger knows of the user, and so would try as a password. */
  namesOf(user: object): Promise<string[]> {
    return Promise.all([this.emailOf(user), this.usernameOf(user)]);
  }

  emit(type: AuthEventType, user: object | undefined, details?: Partial<AuthEvent>): Promise<void> {
    return this.events.emit({
      type,
      guard: this.guard.name,
      ip: this.auth.currentRequest()?.ip,
      ...details,
      user,
    });
  }

  /** Whose user is the `actor` on this route. `null` on one that is open to guests, where it does not matter who is logged in. */
  noteAdmitted(guard: string | null): void {
    this.events.actors?.noteAdmitted(guard);
  }

  /** What this request goes on to do to this user has no `actor`. */
  noteOwnAct(user: object): void {
    this.events.actors?.noteOwnAct(this.guard.name, user);
  }

  #findGuard(): AccountGuard {
    const guards = this.auth
      .guardNames()
      .map((name) => this.guardNamed(name))
      .filter((one) => one instanceof SessionGuard);
    const wanted = this.settings.options.guard;
    const guard = guards.find(({ name }) => name === (wanted ?? name));
    if (guard) return guard;
    const fallback = this.settings.pairGuard;
    if (fallback && fallback === (wanted ?? fallback)) return this.guardNamed(fallback) as AccountGuard;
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
