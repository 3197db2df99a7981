import { BaseGuard } from './base.guard.js';
import { ProviderGuard } from './provider.guard.js';
import type { RequestContext } from './request-context.js';
import { RequestGuard, type Guard } from './request.guard.js';
import { RouteGates } from './route-gates.js';
import { misconfigured } from '../support/errors.js';

/** The configured guards. They are fetched on first use, so an app's guard or provider may inject `AuthService`. */
export class GuardRegistry {
  readonly routeGates = new RouteGates();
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

  /** The guards that serve the same users as this one, itself included. Those that name its provider come first. */
  withSameUsers(guard: BaseGuard): BaseGuard[] {
    if (!(guard instanceof ProviderGuard)) return [guard];
    const same = this.all().filter((one): one is ProviderGuard => guard.sharesUsersWith(one));
    return [...new Set([...same.filter((one) => one.providerName === guard.providerName), ...same])];
  }

  /** Whether some provider can work in this transaction. `undefined` if none knows of transactions. */
  takesTransaction(transaction: object): boolean | undefined {
    const joining = this.all()
      .flatMap((guard) => (guard instanceof ProviderGuard ? [guard.users] : []))
      .filter(({ provider }) => provider.isInTransaction !== undefined);
    if (joining.length === 0) return undefined;
    return joining.some(({ extras }) => extras?.takesTransaction(transaction) ?? true);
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
