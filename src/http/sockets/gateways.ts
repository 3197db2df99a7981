import type { WebSocketAdapter } from '@nestjs/common';
import type { ApplicationConfig, ModulesContainer } from '@nestjs/core';
import type { HttpEdge } from '../http-edge.js';
import type { NodeRequest } from '../node-request.js';
import { attachSocket } from '../request-of.js';
import type { RouteAccess } from '../route-access.js';
import { enhanceGateways, guardClient } from './gateway-enhancers.js';
import type { Handshake } from './handshake.js';

type Callback = (...args: unknown[]) => unknown;

/** socket.io's client has these. With ws, the request is the connection's second argument. */
interface Client {
  request?: NodeRequest;
  handshake?: { auth?: unknown };
}

/**
 * Makes each call into a gateway a request of its own. It hooks whichever adapter this app comes to use:
 * an interceptor would run after the guards, and a global one would slow every HTTP request.
 */
export function serveGateways(
  config: ApplicationConfig,
  modules: ModulesContainer,
  edge: HttpEdge,
  access: RouteAccess,
): void {
  const setIoAdapter = config.setIoAdapter.bind(config);
  config.setIoAdapter = (adapter: WebSocketAdapter) => {
    enhanceGateways(modules);
    hook(adapter, edge, access);
    setIoAdapter(adapter);
  };
}

function hook(adapter: WebSocketAdapter, edge: HttpEdge, access: RouteAccess): void {
  const handshakes = new WeakMap<object, Handshake>();
  const bindClientConnect = adapter.bindClientConnect.bind(adapter);
  const bindClientDisconnect = adapter.bindClientDisconnect?.bind(adapter);
  const bindMessageHandlers = adapter.bindMessageHandlers.bind(adapter);

  function asRequest(client: object, callback: Callback): Callback {
    const handshake = handshakes.get(client);
    if (!handshake) return callback;
    return (...args) => access.guards.context.run(handshake.fresh(), () => callback(...args));
  }

  adapter.bindClientConnect = (server, callback: Callback) =>
    bindClientConnect(server, (client: Client, ...rest: unknown[]) => {
      const raw = client.request ?? (rest[0] as NodeRequest | undefined);
      guardClient(client, access);
      // Gateways that share a server each come by with the same client.
      if (raw?.headers && !handshakes.has(client)) {
        const handshake = edge.handshake(raw, client.handshake?.auth);
        handshakes.set(client, handshake);
        attachSocket(client, handshake);
      }
      return asRequest(client, callback)(client, ...rest);
    });

  adapter.bindMessageHandlers = (client: object, handlers, transform) =>
    bindMessageHandlers(
      client,
      handlers.map((handler) => ({
        ...handler,
        callback: asRequest(client, handler.callback) as typeof handler.callback,
      })),
      transform,
    );

  // One user's message may disconnect another, whose hook must not run as the first.
  if (bindClientDisconnect)
    adapter.bindClientDisconnect = (client: object, callback: Callback) =>
      bindClientDisconnect(client, asRequest(client, callback));
}
