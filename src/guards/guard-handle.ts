import type { GenericUser, UserId } from '../providers/user-provider.js';
import type { GuardRequest } from './auth-request.js';
import type { BaseGuard } from './base.guard.js';
import { isSessionGuard, isTokenGuard, type GuardRegistry } from './guard-registry.js';
import { ProviderGuard } from './provider.guard.js';
import type { LoginInfo } from './session/devices.js';
import type { LoginTest, SessionGuard } from './session/session.guard.js';
import {
  AccessTokenGuard,
  type AccessToken,
  type IssuedToken,
  type IssueOptions,
} from './token/access-token.guard.js';

/** Speaks for one guard. A method that the guard's kind does not have throws an error that says so. */
export class GuardHandle<U extends object = GenericUser> {
  /** @internal */
  constructor(
    /** @internal */ protected readonly guards: GuardRegistry,
    private readonly named?: string,
    /** @internal */ protected readonly request?: GuardRequest,
  ) {}

  /** The name of the guard that this speaks for at the moment. */
  get name(): string {
    return (
      this.named ?? (this.request ?? this.guards.context.find())?.defaultGuard ?? this.guards.defaultName
    );
  }

  /** Loaded on first use, once a request. `null` for a guest. */
  async user<T extends object = U>(): Promise<T | null> {
    return this.any((guard) => guard.user() as Promise<T | null>);
  }

  /** Throws a 401 for a guest. */
  async userOrFail<T extends object = U>(): Promise<T> {
    return this.any((guard) => guard.userOrFail() as Promise<T>);
  }

  async id(): Promise<UserId | null> {
    return this.any((guard) => guard.id());
  }

  async check(): Promise<boolean> {
    return this.any((guard) => guard.check());
  }

  async guest(): Promise<boolean> {
    return this.any((guard) => guard.guest());
  }

  /** Whether there is a user who may do this. Only an access token limits what they may. */
  async can(ability: string): Promise<boolean> {
    return this.any((guard) => guard.can(ability));
  }

  /** Checks only. */
  async validate(credentials: object): Promise<boolean> {
    return this.withProvider('validate', (guard) => guard.validate(credentials));
  }

  /** Checks, and sets the user for this request only. */
  async once(credentials: object): Promise<boolean> {
    return this.withProvider('once', (guard) => guard.once(credentials));
  }

  async onceUsingId(id: UserId): Promise<U | null> {
    return this.withProvider('onceUsingId', (guard) => guard.onceUsingId(id));
  }

  /** The user whom this request's latest credentials named, right password or not. */
  lastAttempted(): U | null {
    return this.any((guard) => (guard instanceof ProviderGuard ? (guard.lastAttempted() as U | null) : null));
  }

  /** `true` and logged in, or `false`. Throws when throttled (429), and when a second factor is owed. */
  async attempt(credentials: object, remember?: unknown): Promise<boolean> {
    return this.session('attempt', (guard) => guard.attempt(credentials, remember));
  }

  async attemptWhen(
    credentials: object,
    test: LoginTest<U> | readonly LoginTest<U>[],
    remember?: unknown,
  ): Promise<boolean> {
    return this.session('attemptWhen', (guard) => guard.attemptWhen(credentials, test, remember));
  }

  async login(user: object, remember?: unknown): Promise<void> {
    return this.session('login', (guard) => guard.login(user as U, remember));
  }

  async loginUsingId(id: UserId, remember?: unknown): Promise<U | null> {
    return this.session('loginUsingId', (guard) => guard.loginUsingId(id, remember));
  }

  /** Whether the remember cookie brought the user back in this request. */
  viaRemember(): boolean {
    return this.any((guard) => isSessionGuard(guard) && guard.viaRemember());
  }

  /** Ends this device's login on this guard, or revokes the access token in use. */
  async logout(): Promise<void> {
    return this.any((guard) => {
      if (isSessionGuard(guard) || guard instanceof AccessTokenGuard) return guard.logout();
      throw unsupported(guard, 'logout', 'a sessionGuard or an accessTokenGuard');
    });
  }

  /** Checks the current user's password again, throttled. If it is right, the session gets a new id. */
  async confirmPassword(password: string): Promise<boolean> {
    return this.session('confirmPassword', (guard) => guard.confirmPassword(password));
  }

  /** `false`, and nothing ends, if the password is wrong. */
  async logoutOtherDevices(password: string): Promise<boolean> {
    return this.session('logoutOtherDevices', (guard) => guard.logoutOtherDevices(password));
  }

  /** Given a user, it also works outside a request. */
  async logoutEverywhere(user?: object): Promise<void> {
    const subject = user === undefined ? await this.userOrFail() : (user as U);
    return this.session('logoutEverywhere', (guard) => guard.logoutEverywhere(subject));
  }

  /** The device list, most recently seen first. */
  async logins(user?: object): Promise<LoginInfo[]> {
    const subject = user === undefined ? await this.userOrFail() : (user as U);
    return this.session('logins', (guard) => guard.logins(subject));
  }

  /** `false` if the current user has no such login. */
  async revokeLogin(id: string): Promise<boolean> {
    return this.session('revokeLogin', (guard) => guard.revokeLogin(id));
  }

  /** Stores the hash, keeps this device signed in, and ends the user's other logins. */
  async changePassword(user: object, password: string): Promise<void> {
    return this.session('changePassword', (guard) => guard.changePassword(user as U, password));
  }

  /** The page that the guest was sent away from, once. Always a path on this site. */
  intended(fallback?: string): string {
    return this.session('intended', (guard) => guard.intended(fallback));
  }

  async issue(user: object, options: IssueOptions): Promise<IssuedToken> {
    return this.accessTokens('issue', (guard) => guard.issue(user, options));
  }

  async tokens(user: object): Promise<AccessToken[]> {
    return this.accessTokens('tokens', (guard) => guard.tokens(user));
  }

  /** `false` if this user has no such token. */
  async revoke(user: object, id: string): Promise<boolean> {
    return this.accessTokens('revoke', (guard) => guard.revoke(user, id));
  }

  async currentToken(): Promise<AccessToken | null> {
    return this.any((guard) => (guard instanceof AccessTokenGuard ? guard.currentToken() : null));
  }

  /** Revokes the user's tokens on every token guard with this guard's provider. */
  async revokeTokens(user: object): Promise<void> {
    const guards = this.any((guard) => this.guards.siblingsOf(guard)).filter(isTokenGuard);
    for (const guard of guards) await guard.revokeAll(user);
  }

  private any<T>(use: (guard: BaseGuard) => T): T {
    const guard = this.guards.get(this.name);
    return this.request ? this.guards.context.run(this.request, () => use(guard)) : use(guard);
  }

  private withProvider<T>(method: string, use: (guard: ProviderGuard<U>) => T): T {
    return this.ofKind((guard) => guard instanceof ProviderGuard, method, 'a guard with a provider', use);
  }

  private session<T>(method: string, use: (guard: SessionGuard<U>) => T): T {
    return this.ofKind(isSessionGuard, method, 'a sessionGuard', use);
  }

  private accessTokens<T>(method: string, use: (guard: AccessTokenGuard) => T): T {
    return this.ofKind((guard) => guard instanceof AccessTokenGuard, method, 'an accessTokenGuard', use);
  }

  /** Unless the guard was named, one of the right kind for the same users stands in: a token may change a password. */
  private ofKind<G, T>(
    isKind: (guard: BaseGuard) => boolean,
    method: string,
    kind: string,
    use: (guard: G) => T,
  ): T {
    return this.any((guard) => {
      const able = isKind(guard)
        ? guard
        : this.named
          ? undefined
          : this.guards.siblingsOf(guard).find(isKind);
      if (!able) throw unsupported(guard, method, kind);
      return use(able as G);
    });
  }
}

function unsupported(guard: BaseGuard, method: string, kind: string): Error {
  return new TypeError(
    `The guard "${guard.name}" has no ${method}(). Call it on ${kind}: auth.guard(name).${method}().`,
  );
}
