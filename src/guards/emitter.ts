import type { AuthEvent, AuthEvents } from '../events/auth-events.js';
import type { AuthEventType } from '../events/event-types.js';
import type { AuthRequest } from './auth-request.js';

export type Emit = (
  request: AuthRequest | undefined,
  type: AuthEventType,
  details?: Omit<AuthEvent<object>, 'type' | 'guard' | 'user'> & { user?: object | null },
) => Promise<void>;

/** Emits events under one guard's name. */
export function emitterFor(guard: string, events: AuthEvents): Emit {
  return async (request, type, { user, ...details } = {}) => {
    // Working out the address costs more than the rest of an event that nobody hears.
    if (events.isHeard(type))
      await events.emit({ type, guard, ...(user && { user }), ip: request?.ip, ...details });
  };
}
