import type { ExecutionContext } from '@nestjs/common';
import type { HttpRequest } from './http-request.js';

const OURS = Symbol('gatehouse.request');

type Carrier = { [OURS]?: HttpRequest; raw?: Carrier } | null | undefined;

interface Socket {
  /** For the message that is being handled. */
  current(): HttpRequest;
  /** One that has looked nothing up yet. */
  fresh(): HttpRequest;
}

const sockets = new WeakMap<object, Socket>();
const fields = new WeakMap<object, HttpRequest>();

export function attachRequest(nodeRequest: object, request: HttpRequest): void {
  (nodeRequest as NonNullable<Carrier>)[OURS] = request;
}

export function findRequest(native: unknown): HttpRequest | undefined {
  return (native as Carrier)?.[OURS] ?? (native as Carrier)?.raw?.[OURS];
}

export function attachSocket(client: object, socket: Socket): void {
  sockets.set(client, socket);
}

/** `info` is the argument that GraphQL makes anew for each call of a resolver. */
export function attachField(info: object, request: HttpRequest): void {
  fields.set(info, request);
}

/** Ours, for a request of Express, Fastify or Node, or for a gateway's client. */
export function requestOf(native: unknown): HttpRequest {
  const request = findRequest(native) ?? sockets.get(native as object)?.fresh();
  if (request) return request;
  throw new TypeError(
    'This is no request that AuthModule has seen. Pass the one that @Req() or @ConnectedSocket() gives.',
  );
}

/** For the message that a gateway is handling. */
export function requestOfClient(client: object): HttpRequest | undefined {
  return sockets.get(client)?.current();
}

/** `undefined` where no request is behind the call, as in a microservice. */
export function requestOfContext(context: ExecutionContext): HttpRequest | undefined {
  const args = context.getArgs<object[]>();
  switch (context.getType<string>()) {
    case 'http':
      return requestOf(args[0]);
    case 'ws':
      return requestOfClient(args[0]!);
    case 'graphql':
      return args.map((arg) => fields.get(arg)).find(Boolean);
    default:
      return undefined;
  }
}
