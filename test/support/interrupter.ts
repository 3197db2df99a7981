import { AsyncResource } from 'node:async_hooks';
import type { TestApp } from './app.js';

const METHODS = ['get', 'list', 'create', 'put', 'replace', 'delete'] as const;

/** Lets something else happen, from start to end, just before the nth call of this app's store. */
export function interrupter({ store }: Pick<TestApp, 'store'>) {
  let plan: { left: number; happen: () => Promise<unknown> } | undefined;
  for (const method of METHODS) {
    const real: (...args: any[]) => Promise<any> = store[method].bind(store);
    store[method] = async (...args: any[]) => {
      if (plan && --plan.left === 0) await plan.happen();
      return real(...args);
    };
  }

  /** `isStruck` is false if `work` made fewer calls. */
  return async function during<T>(nth: number, other: () => Promise<unknown>, work: () => Promise<T>) {
    // Bound here, so that it runs outside the request that it interrupts.
    const bound = AsyncResource.bind(other);
    let happening: Promise<unknown> | undefined;
    plan = { left: nth, happen: () => (happening = bound()) };
    const reply = await work().finally(() => (plan = undefined));
    await happening;
    return { reply, isStruck: happening !== undefined };
  };
}
