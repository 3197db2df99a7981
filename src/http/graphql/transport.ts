import { IncomingMessage } from 'node:http';
import type { HttpEdge } from '../http-edge.js';
import type { HttpRequest } from '../request/http-request.js';
import type { NodeRequest } from '../request/node-request.js';
import { findRequest } from '../request/request-of.js';
import type { Handshake } from '../sockets/handshake.js';

/** The places where Apollo, graphql-ws and Mercurius keep what we look for. */
export interface GraphqlContext {
  req?: GraphqlContext;
  request?: GraphqlContext;
  raw?: unknown;
  extra?: { request?: GraphqlContext };
  connectionParams?: unknown;
  _connectionInit?: { headers?: unknown };
}

/** The socket that an operation came over, if it did. */
export function handshakeOf(context: GraphqlContext | undefined, edge: HttpEdge): Handshake | undefined {
  const { req, request, extra, connectionParams, _connectionInit: init } = context ?? {};
  const raw = [req?.extra?.request, extra?.request, req, request]
    .map((one) => one?.raw ?? one)
    .find(isUpgrade);
  return raw && edge.handshake(raw, connectionParams ?? req?.connectionParams ?? init?.headers ?? init);
}

export function httpRequestOf(context: GraphqlContext | undefined): HttpRequest | undefined {
  return findRequest(context?.req) ?? findRequest(context?.request);
}

function isUpgrade(raw: unknown): raw is NodeRequest {
  return raw instanceof IncomingMessage && (raw as NodeRequest).upgrade === true;
}
