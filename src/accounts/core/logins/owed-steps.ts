import { Injectable, SetMetadata } from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import { AuthService, type Admission } from '../../../index.js';
import type { AccountsErrorCode, PathName } from '../definition/registry.js';
import type { Route } from '../definition/route.js';
import { AccountUsers } from '../users/account-users.js';
import { Hooks } from '../users/hooks.js';

/** Something that a user who is logged in must do before anything else. */
export interface OwedStep {
  name: string;
  /** Where it is done. No step stops the routes at this path, or two steps would send a user in a circle. */
  path: PathName;
  /** Further paths that this step does not stop. */
  open?: readonly string[];
  isOwed(user: object): boolean | Promise<boolean>;
  refuse(): Promise<never>;
}

const keyOf = (step: string) => `gatehouse:allowWhileOwing:${step}`;

/** Opens a route of the app to a user who still owes the step of that name. */
export function AllowWhileOwing(step: AccountsErrorCode): ClassDecorator & MethodDecorator {
  return SetMetadata(keyOf(step), true);
}

/** Keeps a user who owes a step from the app's guarded routes, and from ours. */
@Injectable()
export class OwedSteps {
  readonly #steps: OwedStep[] = [];
  readonly #reflector = new Reflector();

  constructor(
    private readonly users: AccountUsers,
    private readonly auth: AuthService,
    private readonly hooks: Hooks,
  ) {}

  /** Call it in a constructor. An app without a step pays nothing for this class. */
  add(step: OwedStep): void {
    if (this.#steps.push(step) > 1) return;
    const { auth, hooks } = this;
    auth.addRouteGate(async ({ guard, user, targets }) =>
      this.#demand(await this.#asOurs(guard, user), targets),
    );
    hooks.admitted.add((user, targets) => this.#demand(user, targets));
    hooks.beforeRoute.add((route, { user }) =>
      this.#isOpen(route) ? undefined : this.#demand(user, [], route.path),
    );
    hooks.owed.add(async (user) => (await this.#firstOwed(user, []))?.name);
  }

  /** The names of the steps that may keep a user from this route. */
  before(route: Route): string[] {
    return this.#isOpen(route)
      ? []
      : this.#steps.filter(({ open }) => !open?.includes(route.path)).map(({ name }) => name);
  }

  #isOpen(route: Route): boolean {
    return route.alwaysOpen ?? this.#steps.some(({ path }) => path === route.path);
  }

  async #demand(user: object | null, targets: Admission['targets'], path = ''): Promise<void> {
    await (await this.#firstOwed(user, targets, path))?.refuse();
  }

  async #firstOwed(
    user: object | null,
    targets: Admission['targets'],
    path = '',
  ): Promise<OwedStep | undefined> {
    if (!user) return undefined;
    for (const step of this.#steps) {
      const isOpen =
        step.open?.includes(path) || this.#reflector.getAllAndOverride<boolean>(keyOf(step.name), targets);
      if (!isOpen && (await step.isOwed(user))) return step;
    }
    return undefined;
  }

  /** `null` for a user of another table. */
  async #asOurs(name: string, user: object): Promise<object | null> {
    const { users } = this;
    const other = users.guardOfSameUsers(name);
    if (other) return users.asOurs(other, user);
    if ('providerName' in users.guardNamed(name)) return null;
    // The app's own guard names no provider, so its user is ours if the id and the name both fit.
    const key = this.#keyOf(user);
    const ours = key === undefined ? null : await users.guard.deserializeUser(key);
    return ours && (await users.usernameOf(ours)) === (await users.usernameOf(user)) ? ours : null;
  }

  #keyOf(user: object): string | undefined {
    try {
      return this.users.guard.serializeUser(user);
    } catch {
      return undefined;
    }
  }
}
