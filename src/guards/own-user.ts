import { candidatesFor, likenesses } from '../providers/whose-user.js';
import type { BaseGuard } from './base.guard.js';
import type { GuardRegistry } from './guard-registry.js';
import { ProviderGuard } from './provider.guard.js';

/**
 * For a guard that the caller has not named. Throws if `user` is plainly another provider's: the call would reach
 * whoever has the same id here, or nobody. An app with one set of users reads nothing for this.
 */
export async function assertOwnUser(
  guards: GuardRegistry,
  guard: BaseGuard,
  user: object,
  method: string,
): Promise<void> {
  if (!(guard instanceof ProviderGuard) || guards.context.find()?.stateOf(guard.name).user === user) return;
  const all = [guard, ...guards.all().filter((one) => one instanceof ProviderGuard)] as ProviderGuard[];
  const [own, ...others] = candidatesFor(
    user,
    all.map(({ users }) => users),
  );
  if (!own || own.users !== guard.users || others.length === 0) return;

  // A route guard has changed whom `auth` speaks for, which is easily overlooked.
  const isSwitched = !guard.sharesUsersWith(guards.get(guards.defaultName));
  const [likeness = 0] = await likenesses(user, [own]);
  if (likeness > 0 || (likeness === 0 && !isSwitched)) return;
  const other = others[(await likenesses(user, others)).findIndex((one) => one > 0)];
  // A user who is being forgotten often has no row any more.
  if (!other && !(isSwitched && likeness < 0 && method === 'forgetUser')) return;

  const name = other ? `'${all.find(({ users }) => users === other.users)!.name}'` : 'name';
  throw new TypeError(
    `auth.${method}() speaks for the guard "${guard.name}" here, and this user does not look like one of its users. ` +
      `Name their guard: auth.guard(${name}).${method}(…).`,
  );
}
