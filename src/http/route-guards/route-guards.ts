import {
  Inject,
  Injectable,
  mixin,
  Optional,
  type CanActivate,
  type ExecutionContext,
  type OnModuleInit,
  type Type,
} from '@nestjs/common';
import type { BaseGuard } from '../../guards/base.guard.js';
import { logger } from '../../support/errors.js';
import { RouteAccess } from './route-access.js';
import { ADMITS, ruleOfContext, type Admits } from './route-rule.js';

const NO_MODULE =
  'A route guard of nestjs-gatehouse refuses every request, because this app has no AuthModule. ' +
  'Import AuthModule.forRoot(), or in a test replace the guard with overrideGuard().';

@Injectable()
abstract class RouteGuard implements CanActivate, OnModuleInit {
  /** @internal */ static readonly [ADMITS]?: Admits;
  // A property, so that a subclass with a constructor of its own need not pass it on.
  // Optional, so that a controller's unit test compiles without AuthModule.
  /** @internal */ @Optional() @Inject(RouteAccess) private readonly injectedAccess?: RouteAccess;
  private found?: BaseGuard[];

  /** Stops start-up if the route names a guard that is not configured. */
  onModuleInit(): void {
    if (RouteAccess.isReal(this.injectedAccess)) this.guards();
    else logger.warn(NO_MODULE);
  }

  canActivate(context: ExecutionContext): boolean | Promise<boolean> {
    return this.routeAccess.admitUser(context, this.guards());
  }

  /** @internal */
  protected get routeAccess(): RouteAccess {
    if (RouteAccess.isReal(this.injectedAccess)) return this.injectedAccess;
    throw new Error(NO_MODULE);
  }

  /** @internal */
  protected guards(): BaseGuard[] {
    const admits = (this.constructor as typeof RouteGuard)[ADMITS];
    return (this.found ??= this.routeAccess.guardsFor(admits ?? this.routeAccess.fallback));
  }
}

/** Admits a user of the default guard if that is a session guard, else of the first that is. */
@Injectable()
export class SessionAuthGuard extends RouteGuard {
  /** @internal */ static override readonly [ADMITS]: Admits = 'session';
}

/** Admits a user of the default guard if that is a token guard, else of the first that is. */
@Injectable()
export class TokenAuthGuard extends RouteGuard {
  /** @internal */ static override readonly [ADMITS]: Admits = 'token';
}

const named = new Map<string, Type<CanActivate>>();

/** Admits a user of any of these guards, asked in order. The same names give the same class. */
export function AuthGuard(...names: string[]): Type<CanActivate> {
  const key = JSON.stringify(names);
  if (!named.has(key)) {
    class NamedAuthGuard extends RouteGuard {
      static override readonly [ADMITS]: Admits = names;
    }
    named.set(key, mixin(NamedAuthGuard));
  }
  return named.get(key)!;
}

/** Admits guests only: of the session guard, or with `GuestGuard.for('admin')` of those named. */
@Injectable()
export class GuestGuard extends RouteGuard {
  /** @internal */ static override readonly [ADMITS]: Admits = 'guests';

  static for(...names: string[]): Type<CanActivate> {
    return mixin(
      class extends GuestGuard {
        protected override guards(): BaseGuard[] {
          return this.routeAccess.guardsFor(names);
        }
      },
    );
  }

  override canActivate(context: ExecutionContext): Promise<boolean> {
    return this.routeAccess.admitGuest(context, this.guards());
  }
}

/** Asks the guards of `global`, or else the default guard, on a route that names none of ours, so `@Abilities` never stands alone. */
@Injectable()
export class FallbackAuthGuard extends RouteGuard {
  override canActivate(context: ExecutionContext): boolean | Promise<boolean> {
    return ruleOfContext(context).admits.length > 0 || super.canActivate(context);
  }
}

@Injectable()
export class GlobalAuthGuard extends FallbackAuthGuard {
  override canActivate(context: ExecutionContext): boolean | Promise<boolean> {
    return !this.routeAccess.isGlobal || super.canActivate(context);
  }
}
