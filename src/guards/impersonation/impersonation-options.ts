import type { GenericUser } from '../../contracts/user-provider.js';
import { parseDuration, type Duration } from '../../support/duration.js';
import { misconfigured } from '../../support/errors.js';
import { assertKnownOptions } from '../../support/options.js';

export interface ImpersonationOptions<Target extends object = GenericUser, Actor extends object = Target> {
  /** Whether `actor` may act as `target`. It is asked at the start, and again on each request. */
  allow(this: void, actor: Actor, target: Target): boolean | Promise<boolean>;
  /** From the start on. Default 1 hour. */
  lifetime?: Duration;
  /** The session guard on which the actors log in, if they have one of their own. Default: this one. */
  actorGuard?: string;
}

export interface ImpersonationRules {
  allow(actor: object, target: object): unknown;
  /** In milliseconds. */
  lifetime: number;
  actorGuard: string;
}

export function readImpersonationOptions(guard: string, options: ImpersonationOptions): ImpersonationRules {
  const path = `guards.${guard}.impersonation`;
  if (typeof options.allow !== 'function')
    throw misconfigured(`${path}.allow`, 'must be a function: (actor, target) => boolean.');
  assertKnownOptions(path, options, ['allow', 'lifetime', 'actorGuard']);
  const { allow, lifetime = '1h', actorGuard = guard } = options;
  return { allow, lifetime: parseDuration(lifetime, `${path}.lifetime`), actorGuard };
}
