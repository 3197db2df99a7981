import type { ExecutionContext } from '@nestjs/common';
import type { BaseGuard } from '../../guards/base.guard.js';
import { isSessionGuard, isTokenGuard } from '../../guards/guard-kinds.js';
import type { GuardRegistry } from '../../guards/guard-registry.js';
import { AuthException, misconfigured, unauthenticated } from '../../support/errors.js';
import type { HttpRequest } from '../request/http-request.js';
import { refuseWithoutRequest } from '../request/no-request.js';
import { requestOfContext } from '../request/request-of.js';
import { ruleOfContext, type Admits } from './route-rule.js';

/** The decisions behind all route guards. */
export class RouteAccess {
  readonly #global: boolean | readonly string[];

  constructor(
    readonly guards: GuardRegistry,
    global: boolean | readonly string[],
  ) {
    this.#global = global;
  }

  /** A testing module's `useMocker` injects a stand-in, whose answers must admit nobody. */
  static isReal(access: RouteAccess | undefined): access is RouteAccess {
    return access instanceof RouteAccess && #global in access;
  }

  get isGlobal(): boolean {
    return Boolean(this.#global);
  }

  /** Whom a route admits that names no route guard, but is closed by `global` or `@Abilities`. */
  get fallback(): Admits {
    return Array.isArray(this.#global) ? this.#global : [];
  }

  guardsFor(admits: Admits): BaseGuard[] {
    if (typeof admits !== 'string')
      return (admits.length > 0 ? admits : [this.guards.defaultName]).map((name) => this.guards.get(name));
    const guard = this.guards.all().find(admits === 'token' ? isTokenGuard : isSessionGuard);
    if (guard) return [guard];
    if (admits === 'guests') return this.guardsFor([]);
    const [routeGuard, helper] =
      admits === 'token'
        ? ['TokenAuthGuard', 'jwtGuard(), tokenGuard() or accessTokenGuard()']
        : ['SessionAuthGuard', 'sessionGuard()'];
    throw misconfigured('guards', `has none for ${routeGuard} to use. Add a ${helper}.`);
  }

  /** Admits a user of any of the guards, or throws. */
  async admitUser(context: ExecutionContext, guards: BaseGuard[]): Promise<boolean> {
    const { access, abilities } = ruleOfContext(context);
    if (access === 'public') return true;
    const request = requestOfContext(context);
    if (!request) return access === 'optional' || refuseWithoutRequest(context);
    applySkipCsrf(context);
    let forgery: AuthException | undefined;
    for (const guard of guards) {
      let user: object | null;
      try {
        if (isSessionGuard(guard) && context.getType() === 'http') request.readAhead?.handTo(guard);
        user = await guard.userOf(request);
      } catch (error) {
        // A cookie that came along by itself must not spoil a token that was sent on purpose.
        if (!isForgery(error)) throw error;
        forgery = error;
        continue;
      }
      if (!user) continue;
      request.admit(guard.name, user);
      if (!this.guards.routeGates.isEmpty) await this.passGates(context, request, guard, user);
      if (abilities.length > 0) await this.assertAbilities(request, guard, abilities);
      return true;
    }
    if (forgery) throw forgery;
    if (access === 'optional') return true;
    throw await turnAway(request, guards);
  }

  async admitGuest(context: ExecutionContext, guards: BaseGuard[]): Promise<boolean> {
    const request = requestOfContext(context);
    if (!request) return true;
    applySkipCsrf(context);
    request.forgery?.acceptGuestForm();
    for (const guard of guards) {
      if (!(await guard.userOf(request))) continue;
      const home =
        isSessionGuard(guard) && request.isNavigation ? guard.homeUnder(request.basePath) : undefined;
      // A guests-only home page would redirect to itself for ever.
      const redirects = home !== undefined && !isSamePage(home, request.basePath + request.url);
      if (redirects) request.setHeader('Location', home);
      throw new AuthException('already_authenticated', 'You are already logged in.', {
        status: redirects ? 302 : undefined,
      });
    }
    return true;
  }

  private passGates(context: ExecutionContext, request: HttpRequest, { name }: BaseGuard, user: object) {
    const targets = [context.getHandler(), context.getClass()];
    return this.guards.context.run(request, () =>
      this.guards.routeGates.pass({ guard: name, user, request, targets }),
    );
  }

  private async assertAbilities(request: HttpRequest, guard: BaseGuard, abilities: string[]): Promise<void> {
    for (const ability of abilities) {
      if (await this.guards.context.run(request, () => guard.can(ability))) continue;
      request.setHeader('WWW-Authenticate', 'Bearer error="insufficient_scope"');
      throw new AuthException('missing_ability', `This token lacks the ability "${ability}".`);
    }
  }
}

/** Over HTTP only: the fields of a GraphQL operation share one request, and one must not open the others. */
export function applySkipCsrf(context: ExecutionContext): void {
  if (ruleOfContext(context).skipsCsrf && context.getType() === 'http')
    requestOfContext(context)?.forgery?.skip();
}

function isSamePage(a: string, b: string): boolean {
  return a.replace(/\/$/, '') === b.replace(/\/$/, '');
}

async function turnAway(request: HttpRequest, guards: BaseGuard[]): Promise<AuthException> {
  const loginUrl = guards.filter(isSessionGuard).find((guard) => guard.loginUrl)?.loginUrl;
  if (loginUrl && request.isNavigation) {
    await request.saveIntendedFor(guards.map(({ name }) => name));
    request.setHeader('Location', loginUrl);
    return unauthenticated(302);
  }
  const challenges = new Set(
    guards.map((guard) => guard.challenge(request)).filter((one) => one !== undefined),
  );
  if (challenges.size > 0) request.setHeader('WWW-Authenticate', [...challenges]);
  return unauthenticated();
}

function isForgery(error: unknown): error is AuthException {
  return (
    error instanceof AuthException &&
    (error.code === 'cross_origin_request' || error.code === 'csrf_token_mismatch')
  );
}
