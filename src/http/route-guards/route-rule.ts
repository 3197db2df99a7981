import type { ExecutionContext } from '@nestjs/common';
import { guardsOf, ownGuardsOf } from '../internals/metadata.js';

export const ACCESS = 'gatehouse:access';
export const SKIPS_CSRF = 'gatehouse:skipsCsrf';
export const ABILITIES = 'gatehouse:abilities';
/** Marks our route guards with what they admit. */
export const ADMITS = Symbol('gatehouse.admits');

/** Guests; the guard of a kind; or any of some named guards, where none means the default. */
export type Admits = 'guests' | 'session' | 'token' | readonly string[];

/** What the decorators on a route and its controller ask for. */
export interface RouteRule {
  access: 'public' | 'optional' | 'required';
  abilities: string[];
  skipsCsrf: boolean;
  /** Of each of our route guards that it names. */
  admits: Admits[];
}

const rules = new WeakMap<object, WeakMap<object, RouteRule>>();

export function ruleOfContext(context: ExecutionContext): RouteRule {
  return ruleOf(context.getClass(), context.getHandler());
}

export function ruleOf(controller: object, handler: object): RouteRule {
  let ofController = rules.get(controller);
  if (!ofController) rules.set(controller, (ofController = new WeakMap()));
  let rule = ofController.get(handler);
  if (!rule) ofController.set(handler, (rule = readRule(controller, handler)));
  return rule;
}

function readRule(controller: object, handler: object): RouteRule {
  const listed = <T>(key: string) =>
    [controller, handler].flatMap((target) => (Reflect.getMetadata(key, target) as T[] | undefined) ?? []);
  const nearestFirst = [handler];
  for (let type: object | null = controller; type; type = Reflect.getPrototypeOf(type))
    nearestFirst.push(type);
  return {
    access: nearestFirst.map(ownAccessOf).find(Boolean) ?? 'required',
    abilities: listed<string>(ABILITIES),
    skipsCsrf: listed(SKIPS_CSRF).length > 0,
    admits: [controller, handler].flatMap(guardsOf).flatMap(admitsOf),
  };
}

/** The nearest word wins: a guard closes its method or class, whatever a controller or a base class says. */
function ownAccessOf(target: object): RouteRule['access'] | undefined {
  const guards = ownGuardsOf(target);
  const closes =
    Reflect.hasOwnMetadata(ABILITIES, target) ||
    guards.flatMap(admitsOf).some((admits) => admits !== 'guests');
  return (
    (Reflect.getOwnMetadata(ACCESS, target) as RouteRule['access'] | undefined) ??
    (closes ? 'required' : undefined)
  );
}

function admitsOf(guard: unknown): Admits[] {
  const type = (typeof guard === 'function' ? guard : guard?.constructor) as
    { [ADMITS]?: Admits } | undefined;
  return type?.[ADMITS] ? [type[ADMITS]] : [];
}
