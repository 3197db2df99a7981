import type { GenericUser, UserId } from '../contracts/user-provider.js';
import { joining } from '../support/transaction.js';
import type { GuardRequest } from './auth-request.js';
import type { BaseGuard } from './base.guard.js';
import {
  isJwtGuard,
  isLoginGuard,
  isOwnTokenGuard,
  isSessionGuard,
  KINDS,
  unsupported,
  type GuardKind,
  type GuardsByKind,
} from './guard-kinds.js';
import type { GuardRegistry } from './guard-registry.js';
import { IssuerGuard } from './issuer/issuer.guard.js';
import type { TokenClaims } from './jwt/claims.js';
import type { TokenPair } from './jwt/jwt.guard.js';
import type { PublicJwk } from './jwt/signing-keys.js';
import { assertOwnUser } from './own-user.js';
import { ProviderGuard } from './provider.guard.js';
import type { LoginInfo } from './login/devices.js';
import type { LoginTest } from './login/login.guard.js';
import { AccessTokenGuard, type IssuedToken } from './token/access-token.guard.js';
import type { IssueOptions } from './token/issue-options.js';
import type { AccessToken } from './token/token-entry.js';

/** Speaks for one guard. A method that the guard's kind does not have throws an error that says so. */
export class GuardHandle<U extends object = GenericUser> {
  /** @internal */
  constructor(
    /** @internal */ protected readonly guards: GuardRegistry,
    private readonly named?: string,
    /** @internal */ protected readonly request?: GuardRequest,
    /** @internal */ protected readonly transaction?: object,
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
    return this.ofKind('provider', 'validate', (guard) => guard.validate(credentials));
  }

  /** Checks, and sets the user for this request only. */
  async once(credentials: object): Promise<boolean> {
    return this.ofKind('provider', 'once', (guard) => guard.once(credentials));
  }

  async onceUsingId(id: UserId): Promise<U | null> {
    return this.ofKind('provider', 'onceUsingId', (guard) => guard.onceUsingId(id));
  }

  /** The user whom this request's latest credentials named, right password or not. */
  lastAttempted<T extends object = U>(): T | null {
    return this.any((guard) => (guard instanceof ProviderGuard ? (guard.lastAttempted() as T | null) : null));
  }

  /** `true` and logged in, or `false`. Throws when throttled (429), and when a second factor is owed. */
  async attempt(credentials: object, remember?: unknown): Promise<boolean> {
    return this.ofKind('session', 'attempt', (guard) => guard.attempt(credentials, remember));
  }

  attemptWhen(
    credentials: object,
    test: LoginTest<U> | readonly LoginTest<U>[],
    remember?: unknown,
  ): Promise<boolean>;
  /** For a test that names the user's type itself. */
  attemptWhen<T extends object = U>(
    credentials: object,
    test: LoginTest<T> | readonly LoginTest<T>[],
    remember?: unknown,
  ): Promise<boolean>;
  async attemptWhen(
    credentials: object,
    test: LoginTest<U> | readonly LoginTest<U>[],
    remember?: unknown,
  ): Promise<boolean> {
    return this.ofKind('session', 'attemptWhen', (guard) => guard.attemptWhen(credentials, test, remember));
  }

  async login(user: object, remember?: unknown): Promise<void> {
    return this.onUser(user, 'session', 'login', (guard) => guard.login(user as U, remember));
  }

  async loginUsingId(id: UserId, remember?: unknown): Promise<U | null> {
    return this.ofKind('session', 'loginUsingId', (guard) => guard.loginUsingId(id, remember));
  }

  /** Whether the remember cookie brought the user back in this request. */
  viaRemember(): boolean {
    return this.any((guard) => isSessionGuard(guard) && guard.viaRemember());
  }

  /** From now on this browser is `user`. Throws a 401 for a guest, and a 403 unless `impersonation.allow` agrees. */
  async impersonate(user: object): Promise<void> {
    return this.onUser(user, 'session', 'impersonate', (guard) => guard.impersonate(user as U));
  }

  /** Who is really there, or `null` if the user is. */
  async impersonator<T extends object = U>(): Promise<T | null> {
    return this.any((guard) => (isSessionGuard(guard) ? guard.impersonator<T>() : null));
  }

  /** Back to the actor's own login. `false` if nobody was being impersonated. */
  async stopImpersonating(): Promise<boolean> {
    return this.ofKind('session', 'stopImpersonating', (guard) => guard.stopImpersonating());
  }

  /** For what only the user may do. Throws a 403 for an impersonator, and reports `action` under their name. */
  async assertNotImpersonating(action: string): Promise<void> {
    return this.ofKind('provider', 'assertNotImpersonating', (guard) => guard.assertNotImpersonating(action));
  }

  /** Ends this device's login on this guard, or revokes the access token in use. */
  async logout(): Promise<void> {
    return this.any((guard) => {
      if (isLoginGuard(guard) || guard instanceof AccessTokenGuard) return guard.logout();
      throw unsupported(guard, 'logout', 'a sessionGuard, a jwtGuard or an accessTokenGuard');
    });
  }

  /** Checks the current user's password again, throttled. If it is right, the session gets a new id. */
  async confirmPassword(password: string): Promise<boolean> {
    return this.ofKind('provider', 'confirmPassword', (guard) => guard.confirmPassword(password));
  }

  /** `false`, and nothing ends, if the password is wrong. */
  async logoutOtherDevices(password: string): Promise<boolean> {
    return this.ofKind('login', 'logoutOtherDevices', (guard) => guard.logoutOtherDevices(password));
  }

  /** Given a user, it also works outside a request. */
  async logoutEverywhere(user?: object): Promise<void> {
    const subject = user === undefined ? await this.userOrFail() : (user as U);
    return this.onUser(subject, 'login', 'logoutEverywhere', (guard) => guard.logoutEverywhere(subject));
  }

  /** The device list, most recently seen first. */
  async logins(user?: object): Promise<LoginInfo[]> {
    const subject = user === undefined ? await this.userOrFail() : (user as U);
    return this.onUser(subject, 'login', 'logins', (guard) => guard.logins(subject));
  }

  /** `false` if the current user has no such login. */
  async revokeLogin(id: string): Promise<boolean> {
    return this.ofKind('login', 'revokeLogin', (guard) => guard.revokeLogin(id));
  }

  /** Stores the hash, keeps this device signed in, and ends the user's other logins. */
  async changePassword(user: object, password: string): Promise<void> {
    return this.onUser(user, 'login', 'changePassword', (guard) => guard.changePassword(user as U, password));
  }

  /** The page that the guest was sent away from, once. Always a path on this site. */
  intended(fallback?: string): string {
    return this.ofKind('session', 'intended', (guard) => guard.intended(fallback));
  }

  /** A new login's pair of tokens, or `null`. Throws when throttled (429), and when a second factor is owed. */
  async attemptGrant(credentials: object): Promise<TokenPair | null> {
    return this.ofKind('jwt', 'attemptGrant', (guard) => guard.attemptGrant(credentials));
  }

  /** A new login's pair, for a user whom the app has checked. Login gates still apply. */
  async grant(user: object): Promise<TokenPair> {
    return this.onUser(user, 'jwt', 'grant', (guard) => guard.grant(user as U));
  }

  /** The next pair, or `null`. */
  async refresh(refreshToken: string): Promise<TokenPair | null> {
    return this.ofKind('jwt', 'refresh', (guard) => guard.refresh(refreshToken));
  }

  /** Ends the login of a refresh token. `false` if there is none. */
  async revokeGrant(refreshToken: string): Promise<boolean> {
    return this.ofKind('jwt', 'revokeGrant', (guard) => guard.revokeGrant(refreshToken));
  }

  /** The public halves of a jwtGuard's `keys`. */
  jwks(): { keys: PublicJwk[] } {
    return this.ofKind('jwt', 'jwks', (guard) => guard.jwks());
  }

  /** Those of the JWT that admitted this request, or `null`. */
  async claims(): Promise<TokenClaims | null> {
    return this.any((guard) => (isJwtGuard(guard) || guard instanceof IssuerGuard ? guard.claims() : null));
  }

  async issue(user: object, options: IssueOptions): Promise<IssuedToken> {
    return this.onUser(user, 'accessToken', 'issue', (guard) => guard.issue(user, options));
  }

  async tokens(user: object): Promise<AccessToken[]> {
    return this.onUser(user, 'accessToken', 'tokens', (guard) => guard.tokens(user));
  }

  /** `false` if this user has no such token. */
  async revoke(user: object, id: string): Promise<boolean> {
    return this.onUser(user, 'accessToken', 'revoke', (guard) => guard.revoke(user, id));
  }

  async currentToken(): Promise<AccessToken | null> {
    return this.any((guard) => (guard instanceof AccessTokenGuard ? guard.currentToken() : null));
  }

  /** Revokes the user's tokens on every token guard with this guard's provider. */
  async revokeTokens(user: object): Promise<void> {
    await this.assertOwn(user, 'revokeTokens');
    const guards = this.any((guard) => this.guards.withSameUsers(guard)).filter(isOwnTokenGuard);
    for (const guard of guards) await joining(this.transaction, () => guard.revokeAll(user));
  }

  /** Removes all that we hold on a user: logins, tokens, second factors and links. Call it when you delete one. */
  async forgetUser(user: object): Promise<void> {
    return this.onUser(user, 'provider', 'forgetUser', (guard) => guard.forgetUser(user as U));
  }

  private any<T>(use: (guard: BaseGuard) => T): T {
    const guard = this.guards.get(this.name);
    return joining(this.transaction, () =>
      this.request ? this.guards.context.run(this.request, () => use(guard)) : use(guard),
    );
  }

  /** `ofKind`, for a method that is given a user. */
  private async onUser<K extends GuardKind, T>(
    user: object,
    kind: K,
    method: string,
    use: (guard: GuardsByKind<U>[K]) => Promise<T>,
  ): Promise<T> {
    await this.assertOwn(user, method);
    return this.ofKind(kind, method, use);
  }

  private async assertOwn(user: object, method: string): Promise<void> {
    if (!this.named) await this.any((guard) => assertOwnUser(this.guards, guard, user, method));
  }

  /** Unless the guard was named, one of the right kind for the same users stands in: a token may change a password. */
  private ofKind<K extends GuardKind, T>(kind: K, method: string, use: (guard: GuardsByKind<U>[K]) => T): T {
    const { is, label } = KINDS[kind];
    return this.any((guard) => {
      const able = is(guard) ? guard : this.named ? undefined : this.guards.withSameUsers(guard).find(is);
      if (!able) throw unsupported(guard, method, label);
      return use(able as GuardsByKind<U>[K]);
    });
  }
}
