import type { GenericUser } from '../contracts/user-provider.js';

/**
 * The function `F` of a `GenericUser`, or the same function written for the app's own user type.
 * A class or an interface has no index signature, so `F` alone would refuse `(user: User) => …`.
 */
export type UserCallback<F> = F extends (...args: infer Args) => infer Result
  ? Methods<Args, Result>['plain'] | Methods<{ [At in keyof Args]: OfAnyUser<Args[At]> }, Result>['annotated']
  : never;

type OfAnyUser<T> = T extends { user: unknown }
  ? Omit<T, 'user'> & { user: object | null }
  : GenericUser extends T
    ? object
    : T;

/** Methods, because TypeScript lets a function narrow a method's parameter, here from `object` to `User`. */
interface Methods<Args extends unknown[], Result> {
  plain(...args: Args): Result;
  // TypeScript infers no parameter from these unlike overloads, so one without a type gets that of `plain`.
  annotated(...args: Args): Result;
  annotated<_>(...args: Args): Result;
  // `Parameters` reads the last one, and so gives those of `plain` alone.
  annotated(...args: { [At in keyof Args]: never }): Result;
}
