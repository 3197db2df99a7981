import type { ApplicationConfig, ModulesContainer } from '@nestjs/core';
import type { HttpEdge } from '../http-edge.js';
import { hookSocketAdapter } from '../internals/socket-adapter.js';
import type { NodeRequest } from '../request/node-request.js';
import { attachSocket } from '../request/request-of.js';
import type { RouteAccess } from '../route-guards/route-access.js';
import { enhanceGateways, guardClient } from './gateway-enhancers.js';
import type { Handshake } from './handshake.js';
import { hasLeft, holdMessages, type HoldableClient } from './held-client.js';

/** socket.io's client has these. With ws, the request is the connection's second argument. */
interface Client extends HoldableClient {
  request?: NodeRequest;
  handshake?: { auth?: unknown };
}

/** Makes each call into a gateway a request of its own. */
export function serveGateways(
  config: ApplicationConfig,
  modules: ModulesContainer,
  edge: HttpEdge,
  access: RouteAccess,
): void {
  const handshakes = new WeakMap<object, Handshake>();
  hookSocketAdapter(config, {
    starting: () => enhanceGateways(modules),
    connected(client: Client, rest, accept) {
      const raw = client.request ?? (rest[0] as NodeRequest | undefined);
      guardClient(client, access, edge.outages);
      if (!raw?.headers) return accept();
      // Gateways that share a server each come by with the same client.
      const handshake = handshakes.get(client) ?? edge.handshake(raw, client.handshake?.auth);
      handshakes.set(client, handshake);
      attachSocket(client, handshake);
      const call = () => access.guards.context.run(handshake.fresh(), accept);
      const finding = handshake.findTenant();
      if (!finding) return call();
      holdMessages(client, finding);
      // A gateway that heard of a client who has left would never hear it leave.
      return finding.then(() => hasLeft(client) || call());
    },
    wrap(client, callback) {
      const handshake = handshakes.get(client);
      if (!handshake) return callback;
      return (...args) => {
        const call = () => access.guards.context.run(handshake.fresh(), () => callback(...args));
        return handshake.findTenant()?.then(call) ?? call();
      };
    },
  });
}
