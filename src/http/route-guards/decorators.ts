import {
  applyDecorators,
  createParamDecorator,
  SetMetadata,
  UseGuards,
  type ExecutionContext,
  type PipeTransform,
  type Type,
} from '@nestjs/common';
import { requestOfContext } from '../request/request-of.js';
import { applySkipCsrf } from './route-access.js';
import { FallbackAuthGuard } from './route-guards.js';
import { ABILITIES, ACCESS, SKIPS_CSRF } from './route-rule.js';

type RouteDecorator = ClassDecorator & MethodDecorator;
// Spelt out: the inferred type would name things that only the Nest we build with has.
type UserDecorator = (
  ...propertyOrPipes: (string | PipeTransform | Type<PipeTransform>)[]
) => ParameterDecorator;

/** The user, or with `@CurrentUser('email')` one property. `null` for a guest. */
export const CurrentUser: UserDecorator = createParamDecorator(
  async (property: string | undefined, context: ExecutionContext) => {
    const request = requestOfContext(context);
    if (!request) return null;
    const user = await request.site.guards.get(request.defaultGuard).userOf(request);
    return user && typeof property === 'string' ? (user as Record<string, unknown>)[property] : user;
  },
);

/** Lets everybody in, without asking who they are. */
export function Public(): RouteDecorator {
  return SetMetadata(ACCESS, 'public');
}

/** Asks who it is, and lets a guest in too. */
export function OptionalAuth(): RouteDecorator {
  return SetMetadata(ACCESS, 'optional');
}

const skipCsrfGuard = { canActivate: (context: ExecutionContext) => (applySkipCsrf(context), true) };

/**
 * Turns the CSRF checks off for an HTTP route that another site is meant to call, such as an identity
 * provider's callback. The route must itself make sure that the request is genuine.
 */
export function SkipCsrf(): RouteDecorator {
  return applyDecorators(SetMetadata(SKIPS_CSRF, true), UseGuards(skipCsrfGuard));
}

/** An access token needs all of these, or gets 403. A user admitted in any other way has them all. */
export function Abilities(...abilities: string[]): RouteDecorator {
  return (target: object, key?: string | symbol, descriptor?: PropertyDescriptor) => {
    const holder = (descriptor?.value as object | undefined) ?? target;
    const earlier = (Reflect.getMetadata(ABILITIES, holder) as string[] | undefined) ?? [];
    Reflect.defineMetadata(ABILITIES, [...earlier, ...abilities], holder);
    UseGuards(FallbackAuthGuard)(target, key!, descriptor!);
  };
}
