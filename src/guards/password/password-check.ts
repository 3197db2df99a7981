import { busy } from '../../hashing/hash-queue.js';
import { isPassword } from '../../hashing/password-limits.js';
import { withoutSecrets } from '../../providers/credentials.js';
import type { Credentials } from '../../providers/user-provider.js';
import type { Users } from '../../providers/users.js';
import { AuthException, isRefusal, logger, messageOf } from '../../support/errors.js';
import type { Ticket } from '../../throttle/limiter.js';
import type { GuardRequest } from '../auth-request.js';
import { emitterFor, type Emit, type GuardKit } from '../guard-kit.js';
import { knownDevice } from './known-device.js';
import type { PasswordStamps } from './password-stamps.js';

/** The one place where a password is checked, so that no way of checking escapes the throttle. */
export class PasswordCheck<U extends object> {
  private readonly emit: Emit;

  constructor(
    private readonly guard: string,
    private readonly users: Users<U>,
    private readonly kit: GuardKit,
    private readonly stamps: PasswordStamps<U>,
  ) {
    this.emit = emitterFor(guard, kit.events);
  }

  /** The user whom the credentials name, if the password is theirs. */
  async check(request: GuardRequest | undefined, credentials: Credentials): Promise<U | null> {
    // In a flood, a look-up and six counter writes for each 503 would starve the rest of the app.
    if (this.kit.hasher.queue?.isFull) throw busy();
    const user = await this.users.byCredentials(credentials);
    if (request) request.stateOf(this.guard).lastAttempted = user;
    if (!(await this.verify(request, user, credentials)) || !user) return null;
    request?.passwordShown.set(this.users.accountOf(user), this.stamps.of(await this.users.asChecked(user)));
    await this.emit(request, 'validated', { user });
    return user;
  }

  async verify(
    request: GuardRequest | undefined,
    user: U | null,
    credentials: Credentials,
  ): Promise<boolean> {
    const ticket = await this.count(request, user, credentials);
    let valid: boolean;
    try {
      valid = await this.compare(user, credentials);
    } catch (error) {
      // An outage is nobody's failure, but a provider that throws its "no" has been guessed at.
      await ticket?.settle(isRefusal(error)).catch(() => undefined);
      throw error;
    }
    await ticket?.settle(!valid);
    return valid;
  }

  /** Replaces a weak hash. That is a favour, so its failure fails no login. */
  async upgrade(user: U, credentials: Credentials): Promise<void> {
    const { hasher, rehashOnLogin } = this.kit;
    const { provider } = this.users;
    const password = credentials.password as string;
    const old = this.users.hashOf(user);
    try {
      if (!rehashOnLogin || !old || !provider.updatePassword || !hasher.needsRehash(old)) return;
      const hash = await (hasher.rehash ? hasher.rehash(password, old) : hasher.hash(password));
      await this.stamps.noteUpgrade(old, hash);
      await provider.updatePassword(user, hash, old);
    } catch (error) {
      logger.warn(`A password hash was not upgraded: ${messageOf(error)}`);
    }
  }

  private async compare(user: U | null, credentials: Credentials): Promise<boolean> {
    const { password } = credentials;
    if (!isPassword(password)) return false;
    if (user) return (await this.users.provider.validateCredentials(user, credentials)) === true;
    // Nobody must take as long as somebody.
    await this.kit.hasher.verify(password, '');
    return false;
  }

  private async count(
    request: GuardRequest | undefined,
    user: U | null,
    credentials: Credentials,
  ): Promise<Ticket | undefined> {
    const { throttle, keys } = this.kit;
    if (!throttle) return undefined;
    request?.warnOfUntrustedProxy();
    const account = user ? this.users.accountOf(user) : this.users.unknownAccountOf(credentials);
    const taken = await throttle.take({
      account,
      ip: request?.ip,
      device: request && knownDevice(request, keys, account),
    });
    if (!('retryAfter' in taken)) return taken;

    const { retryAfter } = taken;
    request?.setHeader('Retry-After', String(retryAfter));
    await this.emit(request, 'lockout', { user, retryAfter, credentials: withoutSecrets(credentials) });
    throw new AuthException('too_many_attempts', 'Too many failed attempts. Try again later.');
  }
}
