import type { ServerResponse } from 'node:http';
import type { AbstractHttpAdapter } from '@nestjs/core';
import type { Middleware, Next, NodeRequest } from '../request/node-request.js';
import { findRequest } from '../request/request-of.js';
import { makeCheapToExtend } from './cheap-to-extend.js';
import { reliesOn } from './check.js';

// One middleware serves Express and Fastify, on Node's own request. Here we even out what each of them adds to it.

export interface Fastify {
  addHook(
    name: 'onRequest' | 'preHandler',
    hook: (request: object, reply: unknown, done: () => void) => void,
  ): void;
}

/** Straight on the adapter: a route pattern would be matched on every request, and miss what Nest does not route. */
export function mountMiddleware(adapter: AbstractHttpAdapter, middleware: Middleware): void {
  const type = adapter.getType();
  adapter.use((raw: NodeRequest, response: ServerResponse, next: Next) => {
    // express-session looks for Express's flag. Fastify's middleware layer copies the protocol to Node's request.
    if (type === 'fastify') raw.secure = raw.protocol === 'https';
    else if (type === 'express') makeCheapToExtend(raw, response);
    middleware(raw, response, next);
  });
  if (type !== 'fastify') return;
  adapter.getInstance<Fastify>().addHook('onRequest', (native, _reply, done) => {
    const request = findRequest(native);
    if (request)
      request.native = Object.assign(native, request.native.user ? { user: request.native.user } : {});
    done();
  });
}

/** The prototype of Express's requests. A socket's handshake never passes Express, and borrows its 'trust proxy'. */
export function expressRequestOf(adapter: AbstractHttpAdapter): object | undefined {
  if (adapter.getType() !== 'express') return undefined;
  const { request } = adapter.getInstance<{ request?: object }>();
  reliesOn(
    request !== undefined && 'ip' in request,
    "Express's app.request",
    "A socket's address and host are those of the proxy.",
  );
  return request;
}
