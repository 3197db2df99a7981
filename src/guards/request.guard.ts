import type { AuthRequest, GuardRequest } from './auth-request.js';
import { BaseGuard } from './base.guard.js';
import type { RequestContext } from './request-context.js';

export type UserResolver<U> = (request: AuthRequest) => U | null | undefined | Promise<U | null | undefined>;

/** An app's own guard. It is asked at most once a request. */
export interface Guard<U extends object = object> {
  user(request: AuthRequest): ReturnType<UserResolver<U>>;
  /** The `WWW-Authenticate` value for a guest. */
  challenge?(request: AuthRequest): string | undefined;
}

/** Gives an app's own guard, or one function, the methods that all guards have. */
export class RequestGuard<U extends object = object> extends BaseGuard<U> {
  /** @internal */
  constructor(
    name: string,
    context: RequestContext,
    private readonly own: Guard<U>,
  ) {
    super(name, context);
  }

  /** @internal */
  override challenge(request: GuardRequest): string | undefined {
    return this.own.challenge?.(request);
  }

  /** @internal */
  protected async resolve(request: GuardRequest): Promise<U | null> {
    const user = await this.own.user(request);
    if (!user) return null;
    if (typeof user !== 'object' || Array.isArray(user))
      throw new TypeError(`The guard "${this.name}" must give one user object, or null.`);
    await this.context.suspended?.admitFoundBy(this.name, user);
    return user;
  }
}
