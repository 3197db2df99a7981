import type { ExternalContextCreator } from '@nestjs/core';
import type { RequestContext } from '../../guards/request-context.js';
import type { HttpEdge } from '../http-edge.js';
import { wrapResolvers, type Resolver } from '../internals/resolver-creator.js';
import type { HttpRequest } from '../request/http-request.js';
import { attachField } from '../request/request-of.js';
import type { Handshake } from '../sockets/handshake.js';
import { whileAdmitted } from './subscription.js';
import { handshakeOf, httpRequestOf, type GraphqlContext } from './transport.js';
import { withCode } from './with-code.js';

interface Path {
  prev?: Path;
}

interface Info {
  path: Path;
  operation: { operation: string };
}

/** Runs each resolver, with its guards, inside its request. An app without GraphQL makes none, and pays nothing. */
export function serveResolvers(
  creator: ExternalContextCreator,
  edge: HttpEdge,
  context: RequestContext,
): void {
  const fields = new Fields(edge, context);
  wrapResolvers(creator, (resolver, args, hasGuards) => fields.resolve(resolver, args, hasGuards));
}

class Fields {
  /** A field's request also serves the fields below it. */
  private readonly requests = new WeakMap<Path, HttpRequest>();
  /** By operation: the guard that admitted a subscription speaks for its events too. */
  private readonly subscribedOn = new WeakMap<object, string>();

  constructor(
    private readonly edge: HttpEdge,
    private readonly context: RequestContext,
  ) {}

  async resolve(resolver: Resolver, args: unknown[], hasGuards: boolean): Promise<unknown> {
    // A reference resolver and `resolveType` get no arguments, so their context and info come one earlier.
    const at = (args[3] as Partial<Info> | undefined)?.operation ? 2 : 1;
    const [graphql, info] = args.slice(at) as [GraphqlContext | undefined, Info | undefined];
    const socket = info?.path && !this.inherited(info.path) ? handshakeOf(graphql, this.edge) : undefined;
    const finding = socket?.findTenant();
    if (finding) await finding;
    const shared = info?.path && this.requestOf(graphql, info, socket);
    // Fields run side by side, and each may be admitted by another guard.
    const request = hasGuards ? shared?.forField() : shared;
    try {
      if (!info || !request) return await resolver(...args);
      this.requests.set(info.path, request);
      attachField(info, request);
      const result = await this.context.run(request, () => resolver(...args));
      const subscribes = info.operation.operation === 'subscription' && !info.path.prev;
      const handshake = subscribes && socket;
      if (!handshake) return result;
      this.subscribedOn.set(info.operation, request.defaultGuard);
      return whileAdmitted(result, request, handshake, this.edge.outages);
    } catch (error) {
      this.edge.outages.countIfOurs(error, request);
      throw withCode(error);
    }
  }

  private inherited(path: Path | undefined): HttpRequest | undefined {
    return path && (this.requests.get(path) ?? this.inherited(path.prev));
  }

  private requestOf(
    graphql: GraphqlContext | undefined,
    { path, operation }: Info,
    socket: Handshake | undefined,
  ): HttpRequest | undefined {
    const inherited = this.inherited(path);
    if (inherited) return inherited;

    let root = path;
    while (root.prev) root = root.prev;
    const message = socket?.fresh();
    // Only the context counts: on a socket, the async context could be anybody's.
    if (!message) return httpRequestOf(graphql);
    if (root !== path) message.defaultGuard = this.subscribedOn.get(operation) ?? message.defaultGuard;
    this.requests.set(root, message);
    return message;
  }
}
