import { EventEmitter } from 'node:events';
import type { ServerResponse } from 'node:http';
import { promisify } from 'node:util';
import { logger, messageOf } from '../../support/errors.js';
import type { Middleware, Next, NodeRequest } from '../request/node-request.js';
import { assertSessionWasRead } from '../session/unloaded-session.js';

// express-session has no interface but the middleware itself. These steer it by what we know of its insides:
// it reads the URL and the cookies before it first returns, and it saves only when the response ends.

/**
 * express-session calls `next` a second time to report a failed save. Fastify's middleware layer has reused
 * that function by then, so the call would crash the process or continue somebody else's request.
 */
export function onlyOnce(next: Next): Next {
  let called = false;
  return (error) => {
    if (called) return logger.error(`Saving the session failed: ${messageOf(error)}`);
    called = true;
    next(error);
  };
}

/** Runs the middleware as if the request had this Cookie header and URL. What comes after it sees the real ones. */
export function runAsIf(
  shown: { cookie: string | undefined; url: string | undefined },
  middleware: Middleware,
  ...[request, response, next]: Parameters<Middleware>
): void {
  const real = { cookie: request.headers.cookie, url: request.originalUrl };
  let showing = true;
  const show = ({ cookie, url }: typeof real) => {
    if (cookie !== undefined) request.headers.cookie = cookie;
    else if (request.headers.cookie !== undefined) delete request.headers.cookie;
    request.originalUrl = url;
  };
  const restore = () => {
    if (showing) show(real);
    showing = false;
  };
  show(shown);
  try {
    middleware(request, response, (error) => (restore(), next(error)));
  } finally {
    restore();
  }
}

/** Loads `request.session`, and never saves it. */
export async function readSession(middleware: Middleware, request: NodeRequest): Promise<void> {
  // A tracer that has wrapped the middleware listens for the response to close.
  await promisify(middleware)(request, new EventEmitter() as ServerResponse);
  assertSessionWasRead(request);
}
