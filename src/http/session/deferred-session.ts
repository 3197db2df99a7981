import type { SessionData } from 'express-session';
import type { NodeRequest } from '../node-request.js';

// express-session hashes a session when it loads it and again when the response ends, though most
// requests only read our part. So we read the session, and run express-session once somebody touches it.

const DEFERRED = Symbol('gatehouse.deferredSession');
const NAMES = ['session', 'sessionID'] as const;

interface Deferred {
  data: SessionData | null;
  /** Runs express-session, which must finish at once. */
  start(): void;
}

type Deferring = NodeRequest & { [DEFERRED]?: Deferred };

const ACCESSORS = Object.fromEntries(
  NAMES.map((name) => [
    name,
    {
      configurable: true,
      enumerable: true,
      get(this: Deferring): unknown {
        return started(this)[name];
      },
      set(this: Deferring, value: unknown): void {
        Object.assign(started(this), { [name]: value });
      },
    },
  ]),
);

export function deferSession(request: Deferring, deferred: Deferred): void {
  request[DEFERRED] = deferred;
  Object.defineProperties(request, ACCESSORS);
}

/** The stored session, to read only, while nothing has touched `request.session`. */
export function deferredOf(request: Deferring): Pick<Deferred, 'data'> | undefined {
  return request[DEFERRED];
}

function started(given: Deferring): NodeRequest {
  // An object made with Object.create(request) has the accessors too, but is not the request.
  let request = given;
  while (!Object.hasOwn(request, DEFERRED)) request = Object.getPrototypeOf(request) as Deferring;
  const deferred = request[DEFERRED];
  request[DEFERRED] = undefined;
  for (const name of NAMES) delete request[name];
  deferred?.start();
  return request;
}
