import { readCredentials, withoutSecrets } from '../../providers/credentials.js';
import type { UserId } from '../../providers/user-provider.js';
import type { Users } from '../../providers/users.js';
import type { GuardRequest } from '../auth-request.js';
import type { GuardKit } from '../guard-kit.js';
import { markDevice } from '../password/known-device.js';
import { ProviderGuard } from '../provider.guard.js';
import { Devices, type LoginInfo } from './devices.js';
import { LaravelCookie } from './laravel-cookie.js';
import { LaravelExchange } from './laravel-exchange.js';
import { localPath } from './local-path.js';
import { Logins } from './logins.js';
import { recall } from './recall.js';
import { RememberCookie } from './remember-cookie.js';
import { resume } from './resume.js';
import { isRemember, readSessionOptions, type SessionGuardOptions } from './session-options.js';
import type { SessionParts } from './session-parts.js';
import { signIn, signOut } from './sign-in.js';

/** A further condition on a user whose password was right. */
export type LoginTest<U> = (user: U) => unknown;

/** Keeps a user logged in through a session and, if asked, a remember cookie. */
export class SessionGuard<U extends object = object> extends ProviderGuard<U> {
  readonly loginUrl: string | undefined;
  readonly homeUrl: string | undefined;
  readonly #parts: SessionParts<U>;
  readonly #devices: Devices<U>;
  readonly #laravel: LaravelExchange<U> | undefined;

  /** @internal */
  constructor(name: string, options: SessionGuardOptions, users: Users<U>, kit: GuardKit) {
    super(name, users, kit);
    const lifetimes = readSessionOptions(name, options);
    const { stamps, emit } = this;
    const { loginUrl, homeUrl, laravel } = options;
    const logins = new Logins(name, users, stamps, lifetimes, kit.store);
    this.loginUrl = loginUrl;
    this.homeUrl = homeUrl ?? (loginUrl && '/');
    this.#parts = {
      guard: name,
      kit,
      emit,
      users,
      stamps,
      logins,
      lifetimes,
      cookie: new RememberCookie(name, kit.keys),
    };
    this.#devices = new Devices(this.#parts);
    if (laravel) kit.laravelProviders.add(users.name);
    const cookie =
      laravel && new LaravelCookie(laravel.appKey, laravel.guard ?? name, `guards.${name}.laravel.appKey`);
    this.#laravel = cookie && new LaravelExchange(this.#parts, cookie);
  }

  /** @internal */
  get idleTimeout(): number {
    return this.#parts.lifetimes.idle;
  }

  /** `true` and logged in, or `false`. Throws when throttled, and when a login gate refuses. */
  attempt(credentials: object, remember?: unknown): Promise<boolean> {
    return this.attemptWhen(credentials, [], remember);
  }

  async attemptWhen(
    input: object,
    test: LoginTest<U> | readonly LoginTest<U>[],
    remember?: unknown,
  ): Promise<boolean> {
    const request = this.#loginRequest();
    const credentials = readCredentials(input);
    await this.emit(request, 'attempting', {
      credentials: withoutSecrets(credentials),
      remember: isRemember(remember),
    });
    const user = await this.passwords.check(request, credentials);
    if (!user || !(await passes(user, [test].flat()))) {
      await this.emitFailed(request, credentials);
      return false;
    }
    await this.passwords.upgrade(user, credentials);
    await this.#start(request, await this.users.asChecked(user), 'attempt', remember);
    return true;
  }

  async login(user: U, remember?: unknown): Promise<void> {
    await this.#start(this.#loginRequest(), await this.users.reload(user), 'login', remember);
  }

  async loginUsingId(id: UserId, remember?: unknown): Promise<U | null> {
    const request = this.#loginRequest();
    const user = await this.users.byId(id);
    if (user) await this.#start(request, user, 'login', remember);
    return user;
  }

  /** Whether the remember cookie brought the user back in this request. */
  viaRemember(): boolean {
    return this.context.get().stateOf(this.name).viaRemember === true;
  }

  /** Ends this device's login on this guard. */
  async logout(): Promise<void> {
    const request = this.context.get();
    request.assertNotForged();
    const user = await this.user();
    await this.#laravel?.spend(request);
    await signOut(this.#parts, request);
    this.#laravel?.clear(request);
    await this.emit(request, 'logout', { user });
  }

  /** Checks the current user's password again, throttled. If it is right, the session gets a new id. */
  async confirmPassword(password: string): Promise<boolean> {
    const credentials = readCredentials({ password });
    const user = await this.userOrFail();
    const request = this.context.get();
    if (!(await this.passwords.verify(request, user, credentials))) return false;
    // What the right password unlocks must not reach a copy of the old cookie.
    const slot = request.session.slot(this.name);
    if (slot && request.canSetCookies) await request.session.renew(this.name, slot);
    return true;
  }

  /** `false`, and nothing ends, if the password is wrong. */
  async logoutOtherDevices(password: string): Promise<boolean> {
    const credentials = readCredentials({ password });
    const user = await this.userOrFail();
    const request = this.context.get();
    if (!(await this.passwords.verify(request, user, credentials))) return false;
    await this.#devices.endOthers(request, user);
    await this.emit(request, 'otherDeviceLogout', { user });
    return true;
  }

  /** Ends all of a user's logins, on every guard with this provider. Given a user, it needs no request. */
  async logoutEverywhere(user?: U): Promise<void> {
    const subject = await this.#subject(user);
    const request = this.context.find();
    await this.#devices.endEverywhere(subject);
    if (request && this.#devices.ownLogin(request, subject)) await this.logout();
    else await this.emit(request, 'otherDeviceLogout', { user: subject });
  }

  /** The device list, most recently seen first. */
  async logins(user?: U): Promise<LoginInfo[]> {
    return this.#devices.list(this.context.find(), await this.#subject(user));
  }

  /** `false` if the current user has no such login. */
  async revokeLogin(id: string): Promise<boolean> {
    const user = await this.userOrFail();
    const request = this.context.get();
    if (id !== undefined && this.#devices.ownLogin(request, user)?.id === id) await this.logout();
    else if (await this.#devices.revoke(user, id)) await this.emit(request, 'otherDeviceLogout', { user });
    else return false;
    return true;
  }

  /** Stores the hash, keeps this device signed in, and ends the user's other logins. */
  async changePassword(user: U, password: string): Promise<void> {
    await this.#devices.changePassword(this.context.find(), await this.#subject(user ?? null), password);
  }

  /** The page that the guest was sent away from, once. Always a path on this site. */
  intended(fallback = '/'): string {
    return localPath(this.context.get().session.takeIntended()) ?? localPath(fallback) ?? '/';
  }

  /** @internal */
  protected async resolve(request: GuardRequest): Promise<U | null> {
    const resumed = await resume(this.#parts, request);
    if (!resumed) return request.canSetCookies ? this.#recall(request) : null;
    const state = request.stateOf(this.name);
    state.proof = resumed.login;
    if (state.user === undefined) await this.setUser(request, resumed.user);
    return resumed.user;
  }

  async #recall(request: GuardRequest): Promise<U | null> {
    const { cookie } = this.#parts;
    const claim = cookie.read(request) ?? (await this.#laravel?.claimOf(request));
    const recalled = claim && (await recall(this.#parts, request, claim));
    this.#laravel?.clear(request);
    if (!recalled) {
      cookie.clear(request);
      return null;
    }
    Object.assign(request.stateOf(this.name), { viaRemember: true, proof: recalled.login });
    request.setUser(this.name, recalled.user);
    await this.emit(request, 'login', { user: recalled.user, remember: true });
    return recalled.user;
  }

  #loginRequest(): GuardRequest {
    const request = this.context.get();
    request.assertNotForged();
    request.assertCanKeepSession();
    return request;
  }

  async #start(
    request: GuardRequest,
    user: U,
    method: 'attempt' | 'login',
    rememberInput: unknown,
  ): Promise<void> {
    const remember = isRemember(rememberInput);
    await this.passGates(request, user, method, remember);
    const state = request.stateOf(this.name);
    // A recall under way would otherwise finish after this login, and overwrite it.
    if (state.user === undefined) await state.loading?.catch(() => undefined);
    await this.#laravel?.spend(request);
    await signIn(this.#parts, request, user, remember);
    this.#laravel?.clear(request);
    if (this.kit.throttle) markDevice(request, this.kit.keys, this.users.accountOf(user));
    request.setUser(this.name, user);
    await this.emit(request, 'login', { user, remember });
    await this.emit(request, 'authenticated', { user });
  }

  /** The user to act on. In a request it also loads the caller, to tell whether this device is one of theirs. */
  async #subject(user: U | null | undefined): Promise<U> {
    if (user === undefined) return this.userOrFail();
    this.users.keyOf(user as U);
    if (this.context.find()) await this.user();
    return user as U;
  }
}

async function passes<U>(user: U, tests: readonly LoginTest<U>[]): Promise<boolean> {
  for (const test of tests) if (!(await test(user))) return false;
  return true;
}
