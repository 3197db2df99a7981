import type { WebSocketAdapter } from '@nestjs/common';
import type { ApplicationConfig } from '@nestjs/core';
import { reliesOn } from './check.js';

// An interceptor would run after a gateway's guards, and a global one would slow every HTTP request.
// So we wrap whichever WebSocket adapter the app comes to use, as Nest is told of it.

export type Callback = (...args: unknown[]) => unknown;

export interface SocketHooks {
  /** Before Nest reads the gateways' decorators. */
  starting(): void;
  /** `rest` is whatever else the server gives with a new client. `accept` hands the client to Nest. */
  connected(client: object, rest: unknown[], accept: () => unknown): unknown;
  /** Wraps each call into a gateway for this client. */
  wrap(client: object, callback: Callback): Callback;
}

const OTHERWISE = 'Guarded gateways refuse everybody, and "global" may miss them.';

export function hookSocketAdapter(config: ApplicationConfig, hooks: SocketHooks): void {
  if (!reliesOn(typeof config.setIoAdapter === 'function', "Nest's setIoAdapter()", OTHERWISE)) return;
  const setIoAdapter = config.setIoAdapter.bind(config);
  config.setIoAdapter = (adapter: WebSocketAdapter) => {
    hooks.starting();
    const binds =
      typeof adapter.bindClientConnect === 'function' && typeof adapter.bindMessageHandlers === 'function';
    if (reliesOn(binds, "the WebSocket adapter's bind methods", OTHERWISE)) hook(adapter, hooks);
    setIoAdapter(adapter);
  };
}

function hook(adapter: WebSocketAdapter, hooks: SocketHooks): void {
  const bindClientConnect = adapter.bindClientConnect.bind(adapter);
  const bindClientDisconnect = adapter.bindClientDisconnect?.bind(adapter);
  const bindMessageHandlers = adapter.bindMessageHandlers.bind(adapter);

  adapter.bindClientConnect = (server, callback: Callback) =>
    bindClientConnect(server, (client: object, ...rest: unknown[]) =>
      hooks.connected(client, rest, () => callback(client, ...rest)),
    );

  adapter.bindMessageHandlers = (client: object, handlers, transform) =>
    bindMessageHandlers(
      client,
      handlers.map((handler) => ({
        ...handler,
        callback: hooks.wrap(client, handler.callback) as typeof handler.callback,
      })),
      transform,
    );

  // One user's message may disconnect another, whose hook must not run as the first.
  if (bindClientDisconnect)
    adapter.bindClientDisconnect = (client: object, callback: Callback) =>
      bindClientDisconnect(client, hooks.wrap(client, callback));
}
