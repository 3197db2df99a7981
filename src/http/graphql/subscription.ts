import { unauthenticated } from '../../support/errors.js';
import type { HttpRequest } from '../request/http-request.js';
import type { Outages } from '../request/outages.js';
import type { Handshake } from '../sockets/handshake.js';
import { withCode } from './with-code.js';

const checksOf = new WeakMap<object, (() => Promise<unknown>)[]>();

/** If this request starts a subscription, `check` runs before each of its events, and ends it by throwing. */
export function askAtEachEvent(request: object, check: () => Promise<unknown>): void {
  checksOf.set(request, [...(checksOf.get(request) ?? []), check]);
}

/** Ends a subscription at its first event after the login or token that started it has gone, or a check fails. */
export function whileAdmitted(
  events: unknown,
  request: HttpRequest,
  handshake: Handshake,
  outages: Outages,
): unknown {
  const names = request.guardsWithUser();
  const iterable = events as Partial<AsyncIterable<unknown>> | null | undefined;
  const source = names.length > 0 ? iterable?.[Symbol.asyncIterator]?.() : undefined;
  if (!source) return events;
  const { guards } = request.site;
  const admission = guards.routeGates.passedBy(request);

  async function assertAdmitted(): Promise<void> {
    const now = handshake.fresh();
    for (const name of names) {
      const user = await guards.context.run(now, () => guards.get(name).userOf(now));
      if (!user) throw unauthenticated();
      if (admission?.guard === name)
        await guards.context.run(now, () => guards.routeGates.pass({ ...admission, user, request: now }));
    }
    now.defaultGuard = request.defaultGuard;
    for (const check of checksOf.get(request) ?? []) await guards.context.run(now, check);
  }

  // No generator: its return() would wait for the next event, and so outlive the client.
  const checked: AsyncIterableIterator<unknown> = {
    [Symbol.asyncIterator]: () => checked,
    return: async (value?: unknown) => (await source.return?.(value)) ?? { done: true, value },
    async next() {
      const event = await source.next();
      try {
        if (!event.done) await assertAdmitted();
      } catch (error) {
        outages.countIfOurs(error, handshake.fresh());
        await source.return?.();
        throw withCode(error);
      }
      return event;
    },
  };
  return checked;
}
