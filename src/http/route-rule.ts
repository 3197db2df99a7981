import type { ExecutionContext } from '@nestjs/common';

export const ACCESS = 'gatehouse:access';
export const ABILITIES = 'gatehouse:abilities';
/** Marks our route guards with what they admit. */
export const ADMITS = Symbol('gatehouse.admits');

/** Guests; the guard of a kind; or any of some named guards, where none means the default. */
export type Admits = 'guests' | 'session' | 'token' | readonly string[];

/** What the decorators on a route and its controller ask for. */
export interface RouteRule {
  access: 'public' | 'optional' | 'required';
  abilities: string[];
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
  const [outer, inner] = [controller, handler].map((target) => ({
    access: Reflect.getMetadata(ACCESS, target) as RouteRule['access'] | undefined,
    abilities: (Reflect.getMetadata(ABILITIES, target) as string[] | undefined) ?? [],
    admits: ((Reflect.getMetadata('__guards__', target) as unknown[] | undefined) ?? []).flatMap(admitsOf),
  })) as [Partial<RouteRule> & Omit<RouteRule, 'access'>, Partial<RouteRule> & Omit<RouteRule, 'access'>];
  // The nearest word wins: a guard on a method closes it, even in a public controller.
  const closed = inner.abilities.length > 0 || inner.admits.some((admits) => admits !== 'guests');
  const inherited = closed && outer.access === 'public' ? undefined : outer.access;
  return {
    access: inner.access ?? inherited ?? 'required',
    abilities: [...outer.abilities, ...inner.abilities],
    admits: [...outer.admits, ...inner.admits],
  };
}

function admitsOf(guard: unknown): Admits[] {
  const type = (typeof guard === 'function' ? guard : guard?.constructor) as
    { [ADMITS]?: Admits } | undefined;
  return type?.[ADMITS] ? [type[ADMITS]] : [];
}
