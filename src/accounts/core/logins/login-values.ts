import { Injectable } from '@nestjs/common';
import { AuthService, JwtGuard, SessionGuard } from '../../../index.js';
import { AccountUsers } from '../users/account-users.js';
import { Hooks } from '../users/hooks.js';
import { Clients } from './clients.js';

/** Every request reads the login's record, so it must stay small. */
const MAX_LENGTH = 512;

/** A small value that belongs to the login that made this request, and ends with it. Reading it costs no query. */
export interface LoginValue<T> {
  /** `undefined` also for a guest, and for a request with no login, such as an API token's. */
  get(): Promise<T | undefined>;
  set(value: T | undefined): Promise<void>;
}

@Injectable()
export class LoginValues {
  readonly #onOurRoutes = new WeakSet<object>();

  constructor(
    private readonly users: AccountUsers,
    private readonly clients: Clients,
    private readonly auth: AuthService,
    hooks: Hooks,
  ) {
    hooks.beforeRoute.add((_, { request }) => void this.#onOurRoutes.add(request));
  }

  open<T>(name: string): LoginValue<T> {
    return {
      get: async () => (await this.#guard()?.readNote(name)) as T | undefined,
      set: async (value) => {
        if (JSON.stringify([value]).length > MAX_LENGTH)
          throw new TypeError(`The value "${name}" has more than ${MAX_LENGTH} characters as JSON.`);
        await this.#guard()?.writeNote(name, value);
      },
    };
  }

  /** On the app's routes, the guard that has admitted the request. */
  #guard(): SessionGuard | JwtGuard | undefined {
    const { users } = this;
    const { name } = this.#onOurRoutes.has(users.request) ? this.clients.current.guard : this.auth;
    const guard = users.guardOfSameUsers(name);
    return guard instanceof SessionGuard || guard instanceof JwtGuard ? guard : undefined;
  }
}
