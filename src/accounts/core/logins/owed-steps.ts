import { Injectable, SetMetadata, type OnModuleInit } from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import { AuthService, type Admission } from '../../../index.js';
import type { AccountsErrorCode, PathName } from '../definition/registry.js';
import type { Route } from '../definition/route.js';
import { AccountUsers } from '../users/account-users.js';
import { Hooks } from '../users/hooks.js';

/** Something that a user who is logged in must do before anything else. */
export interface OwedStep {
  name: string;
  /** Where it is done. */
  path: PathName;
  /** Further paths that this step does not stop. */
  open?: readonly string[];
  /** It protects the account, so it also stops the paths of all other steps. */
  isFirst?: true;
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
export class OwedSteps implements OnModuleInit {
  readonly #steps: OwedStep[] = [];
  readonly #reflector = new Reflector();
  #hasStarted = false;

  constructor(
    private readonly users: AccountUsers,
    private readonly auth: AuthService,
    private readonly hooks: Hooks,
  ) {}

  onModuleInit(): void {
    this.#hasStarted = true;
  }

  /** Call it in a constructor. An app without a step pays nothing for this class. */
  add(step: OwedStep): void {
    // Until now, its users would have been admitted.
    if (this.#hasStarted)
      throw new Error(`Add the step "${step.name}" in a constructor, before the app starts.`);
    this.#steps.splice(step.isFirst ? 0 : this.#steps.length, 0, step);
    if (this.#steps.length > 1) return;
    const { auth, hooks } = this;
    auth.addRouteGate(async ({ guard, user, targets }) =>
      demand(this.#beforeOwn(targets), await this.#asOurs(guard, user)),
    );
    hooks.admitted.add((user, targets) => demand(this.#beforeOwn(targets), user));
    hooks.beforeRoute.add((route, { user }) => demand(this.#before(route), user));
    hooks.owed.add(async (user) => (await firstOwed(this.#steps, user))?.name);
  }

  /** The names of the steps that may keep a user from this route. */
  before(route: Route): string[] {
    return this.#before(route).map(({ name }) => name);
  }

  /** Only earlier steps stop a step's own path, or two steps would send a user in a circle. */
  #before({ path, alwaysOpen }: Route): OwedStep[] {
    const own = alwaysOpen ? 0 : this.#steps.findIndex((step) => step.path === path);
    return this.#steps.slice(0, own < 0 ? undefined : own).filter(({ open }) => !open?.includes(path));
  }

  /** For a route of the app. */
  #beforeOwn(targets: Admission['targets']): OwedStep[] {
    return this.#steps.filter(
      ({ name }) => !this.#reflector.getAllAndOverride<boolean>(keyOf(name), targets),
    );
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

async function demand(steps: OwedStep[], user: object | null): Promise<void> {
  await (await firstOwed(steps, user))?.refuse();
}

async function firstOwed(steps: OwedStep[], user: object | null): Promise<OwedStep | undefined> {
  if (user) for (const step of steps) if (await step.isOwed(user)) return step;
  return undefined;
}
