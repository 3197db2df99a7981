import session, { type SessionData } from 'express-session';
import type { NodeRequest } from '../request/node-request.js';
import { reliesOn } from './check.js';

// express-session hashes a session when it loads it and again when the response ends, though most
// requests only read our part. So we read the session, and run express-session once somebody touches it.

const DEFERRED = Symbol('gatehouse.deferredSession');
const NAMES = ['session', 'sessionID'] as const;

interface Deferred {
  /** From the cookie, if its signature is right. */
  id: string | undefined;
  data: SessionData | null;
  /** Runs express-session, which must finish at once. */
  start(): void;
  onStart?: () => void;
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
export function deferredOf(request: Deferring): Pick<Deferred, 'id' | 'data'> | undefined {
  return request[DEFERRED];
}

export function whenStarted(request: Deferring, listener: () => void): void {
  request[DEFERRED]!.onStart = listener;
}

/** Whether express-session calls `next` before it returns, when its store answers at once. */
export function canDefer(): boolean {
  let finished = false;
  const probe = session({
    secret: 'probe',
    store: new ProbeStore(),
    resave: false,
    saveUninitialized: false,
  });
  probe({ headers: {}, url: '/' } as never, {} as never, () => (finished = true));
  return reliesOn(
    finished,
    'an express-session that finishes at once',
    'Each request takes a little longer.',
  );
}

class ProbeStore extends session.Store {
  get(): void {}
  set(): void {}
  destroy(): void {}
}

function started(given: Deferring): NodeRequest {
  // An object made with Object.create(request) has the accessors too, but is not the request.
  let request = given;
  while (!Object.hasOwn(request, DEFERRED)) request = Object.getPrototypeOf(request) as Deferring;
  const deferred = request[DEFERRED];
  request[DEFERRED] = undefined;
  for (const name of NAMES) delete request[name];
  deferred?.onStart?.();
  deferred?.start();
  return request;
}
