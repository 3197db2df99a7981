import type { GenericUser, UserId } from '../contracts/user-provider.js';
import { unauthenticated } from '../support/errors.js';
import type { GuardRequest } from './auth-request.js';
import type { RequestContext } from './request-context.js';

/** What every guard can say about the current request. */
export abstract class BaseGuard<U extends object = object> {
  /** @internal */
  constructor(
    readonly name: string,
    /** @internal */ protected readonly context: RequestContext,
  ) {}

  /** Loaded on first use, once a request. `null` for a guest. */
  async user(): Promise<U | null> {
    return this.userOf(this.context.get());
  }

  async userOrFail(): Promise<U> {
    const user = await this.user();
    if (!user) throw unauthenticated();
    return user;
  }

  async id(): Promise<UserId | null> {
    const user = await this.user();
    return user && ((this.idOf(user) ?? null) as UserId | null);
  }

  async check(): Promise<boolean> {
    return (await this.user()) !== null;
  }

  async guest(): Promise<boolean> {
    return (await this.user()) === null;
  }

  /** Whether there is a user who may do this. Only an access token limits what they may. */
  async can(_ability: string): Promise<boolean> {
    return this.check();
  }

  /** @internal */
  async userOf(request: GuardRequest): Promise<U | null> {
    const state = request.stateOf(this.name);
    if (state.user === undefined) {
      if (state.loading && this.context.isDeciding(this.name)) return null;
      await (state.loading ??= this.#resolveInTenant(request).then((user) => {
        if (state.user === undefined) request.setUser(this.name, user);
      }));
    }
    return state.user as U | null;
  }

  #resolveInTenant(request: GuardRequest): Promise<U | null> {
    const { tenant } = request;
    if (!tenant) return this.resolve(request);
    if (tenant.failure) return Promise.reject(tenant.failure);
    return tenant.id === null
      ? Promise.resolve(null)
      : this.context.run(request, () => this.resolve(request));
  }

  /** @internal The `WWW-Authenticate` value for a guest. */
  challenge(_request: GuardRequest): string | undefined {
    return undefined;
  }

  /** @internal Call listeners only after setting the user, or inside `deciding`: one that asks would wait for itself. */
  protected abstract resolve(request: GuardRequest): Promise<U | null>;

  /** @internal */
  protected idOf(user: U): unknown {
    return (user as GenericUser).id;
  }
}
