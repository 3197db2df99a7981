import {
  Inject,
  Injectable,
  mixin,
  type CanActivate,
  type ExecutionContext,
  type OnModuleInit,
  type Type,
} from '@nestjs/common';
import type { BaseGuard } from '../../guards/base.guard.js';
import { RouteAccess } from './route-access.js';
import { ADMITS, ruleOfContext, type Admits } from './route-rule.js';

@Injectable()
abstract class RouteGuard implements CanActivate, OnModuleInit {
  /** @internal */ static readonly [ADMITS]?: Admits;
  // A property, so that a subclass with a constructor of its own need not pass it on.
  /** @internal */ @Inject(RouteAccess) protected readonly access!: RouteAccess;
  private found?: BaseGuard[];

  /** Stops start-up if the route names a guard that is not configured. */
  onModuleInit(): void {
    this.guards();
  }

  canActivate(context: ExecutionContext): boolean | Promise<boolean> {
    return this.access.admitUser(context, this.guards());
  }

  /** @internal */
  protected guards(): BaseGuard[] {
    return (this.found ??= this.access.guardsFor((this.constructor as typeof RouteGuard)[ADMITS] ?? []));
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
          return this.access.guardsFor(names);
        }
      },
    );
  }

  override canActivate(context: ExecutionContext): Promise<boolean> {
    return this.access.admitGuest(context, this.guards());
  }
}

/** Asks the default guard on a route that names none of ours, so `@Abilities` never stands alone. */
@Injectable()
export class FallbackAuthGuard extends RouteGuard {
  override canActivate(context: ExecutionContext): boolean | Promise<boolean> {
    return ruleOfContext(context).admits.length > 0 || super.canActivate(context);
  }
}

@Injectable()
export class GlobalAuthGuard extends FallbackAuthGuard {
  override canActivate(context: ExecutionContext): boolean | Promise<boolean> {
    return !this.access.isGlobal || super.canActivate(context);
  }
}
