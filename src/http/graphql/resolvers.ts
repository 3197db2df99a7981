import type { ExternalContextCreator } from '@nestjs/core';
import type { RequestContext } from '../../guards/request-context.js';
import type { HttpEdge } from '../http-edge.js';
import type { HttpRequest } from '../http-request.js';
import { attachField } from '../request-of.js';
import { whileAdmitted } from './subscription.js';
import { handshakeOf, httpRequestOf, type GraphqlContext } from './transport.js';
import { withCode } from './with-code.js';

type Resolver = (...args: unknown[]) => Promise<unknown>;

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
  const create = creator.create.bind(creator);
  creator.create = (...args) => {
    const resolver = create(...args);
    const [options, type] = [args[7], args[8] as string | undefined];
    if (type !== 'graphql') return resolver;
    return (...given: unknown[]) => fields.resolve(resolver, given, options?.guards !== false);
  };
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
    const shared = info?.path && this.requestOf(graphql, info);
    // Fields run side by side, and each may be admitted by another guard.
    const request = hasGuards ? shared?.forField() : shared;
    try {
      if (!info || !request) return await resolver(...args);
      this.requests.set(info.path, request);
      attachField(info, request);
      const result = await this.context.run(request, () => resolver(...args));
      const subscribes = info.operation.operation === 'subscription' && !info.path.prev;
      const handshake = subscribes && handshakeOf(graphql, this.edge);
      if (!handshake) return result;
      this.subscribedOn.set(info.operation, request.defaultGuard);
      return whileAdmitted(result, request, handshake);
    } catch (error) {
      throw withCode(error);
    }
  }

  private requestOf(graphql: GraphqlContext | undefined, { path, operation }: Info): HttpRequest | undefined {
    let root = path;
    while (root.prev && !this.requests.has(root)) root = root.prev;
    const inherited = this.requests.get(root);
    if (inherited) return inherited;

    const message = handshakeOf(graphql, this.edge)?.fresh();
    // Only the context counts: on a socket, the async context could be anybody's.
    if (!message) return httpRequestOf(graphql);
    if (root !== path) message.defaultGuard = this.subscribedOn.get(operation) ?? message.defaultGuard;
    this.requests.set(root, message);
    return message;
  }
}
