import type { ExecutionContext } from '@nestjs/common';
import type { HttpRequest } from './http-request.js';

const OURS = Symbol('gatehouse.request');

type Carrier = { [OURS]?: HttpRequest; raw?: Carrier } | null | undefined;

export function attachRequest(nodeRequest: object, request: HttpRequest): void {
  (nodeRequest as NonNullable<Carrier>)[OURS] = request;
}

export function findRequest(native: unknown): HttpRequest | undefined {
  return (native as Carrier)?.[OURS] ?? (native as Carrier)?.raw?.[OURS];
}

/** Ours, for a request of Express, Fastify or Node. */
export function requestOf(native: unknown): HttpRequest {
  const request = findRequest(native);
  if (request) return request;
  throw new TypeError('This is no request that AuthModule has seen. Pass the one that @Req() gives.');
}

export function requestOfContext(context: ExecutionContext): HttpRequest {
  return requestOf(context.switchToHttp().getRequest());
}
