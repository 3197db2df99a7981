import { BaseGuard } from './base.guard.js';
import { ProviderGuard } from './provider.guard.js';
import type { RequestContext } from './request-context.js';
import { RequestGuard, type Guard } from './request.guard.js';
import { SessionGuard } from './session/session.guard.js';
import { AccessTokenGuard } from './token/access-token.guard.js';
import { TokenGuard } from './token/token.guard.js';
import { misconfigured } from '../support/errors.js';

export function isSessionGuard(guard: BaseGuard): guard is SessionGuard {
  return guard instanceof SessionGuard;
}

export function isTokenGuard(guard: BaseGuard): guard is TokenGuard | AccessTokenGuard {
  return guard instanceof TokenGuard || guard instanceof AccessTokenGuard;
}

/** The configured guards. They are fetched on first use, so an app's guard or provider may inject `AuthService`. */
export class GuardRegistry {
  readonly #guards = new Map<string, BaseGuard>();

  constructor(
    readonly names: readonly string[],
    readonly defaultName: string,
    readonly context: RequestContext,
    private readonly instanceOf: (name: string) => unknown,
  ) {}

  get(name: string): BaseGuard {
    let guard = this.#guards.get(name);
    if (!guard) this.#guards.set(name, (guard = this.#adopt(name)));
    return guard;
  }

  assertKnown(name: string): void {
    if (!this.names.includes(name)) {
      throw misconfigured(
        'guards',
        `has no guard "${name}". Add it, or use one of: ${this.names.join(', ')}.`,
      );
    }
  }

  /** The default guard first. */
  all(): BaseGuard[] {
    return [...new Set([this.defaultName, ...this.names])].map((name) => this.get(name));
  }

  /** The guards that speak of the same users as this one, those with its very provider first. */
  siblingsOf(guard: BaseGuard): BaseGuard[] {
    if (!(guard instanceof ProviderGuard)) return [guard];
    const siblings = this.all().filter((one): one is ProviderGuard => guard.sharesUsersWith(one));
    return [...new Set([...siblings.filter((one) => one.providerName === guard.providerName), ...siblings])];
  }

  #adopt(name: string): BaseGuard {
    this.assertKnown(name);
    const instance = this.instanceOf(name);
    if (instance instanceof BaseGuard) return instance as BaseGuard;
    if (typeof (instance as Partial<Guard> | null)?.user === 'function')
      return new RequestGuard(name, this.context, instance as Guard);
    throw misconfigured(`guards.${name}`, 'is no guard. Give it a method user(request).');
  }
}
