import type { IncomingHttpHeaders } from 'node:http';
import { parse } from 'node:querystring';
import type { TLSSocket } from 'node:tls';
import { NO_TENANT, type Tenant } from '../../support/tenant.js';
import { hostOf } from '../internals/host.js';
import { HttpRequest } from '../request/http-request.js';
import type { Middleware, NodeRequest } from '../request/node-request.js';
import type { Site } from '../request/site.js';
import { SocketSession } from '../session/socket-session.js';
import { askTenant, setTenant, tenantOf } from '../tenants/request-tenant.js';

/** What a handshake misses by not passing through the HTTP app. */
export interface Platform {
  loadSession?: Middleware;
  /** The prototype of Express's requests, which knows the app's 'trust proxy'. */
  expressRequest?: object;
}

/** The request that opened a socket. It says who claims to be there; each message checks that anew. */
export class Handshake {
  private readonly facts: object;
  private finding?: Promise<void>;
  private readonly messages = new WeakSet<object>();

  constructor(
    private readonly raw: NodeRequest,
    params: unknown,
    private readonly site: Site,
    private readonly platform: Platform,
  ) {
    const url = raw.originalUrl ?? raw.url ?? '/';
    const query = parse(url.split('?').slice(1).join('?'));
    const headers = headersAsSent(raw);
    headers.authorization = authorizationOf(params) ?? raw.headers.authorization;
    // socket.io's JSONP transport: any page can open it with a script tag, which names no origin.
    if ('EIO' in query && 'j' in query) headers['sec-fetch-site'] ??= 'cross-site';
    // A copy, since a polling client's first connection closes, and then forgets its address.
    const { remoteAddress, encrypted } = (raw.socket ?? {}) as Partial<TLSSocket>;
    const socket = { remoteAddress, encrypted };
    const express = Object.create(platform.expressRequest ?? null, {
      headers: { value: headers },
      socket: { value: socket },
    }) as { ip?: string; secure?: boolean };
    const { ip = raw.ip, secure = raw.secure } = express;
    const host = hostOf(express);
    this.facts = { method: 'GET', upgrade: true, url, query, headers, socket, ip, host, secure };
    if (site.guards.context.tenants) setTenant(this.facts, NO_TENANT);
  }

  /** Call it before `fresh`, and wait if it gives a promise. A socket keeps the tenant that it first gets. */
  findTenant(): Promise<void> | undefined {
    const { tenants } = this.site.guards.context;
    if (!tenants || tenantOf(this.facts as NodeRequest)!.id !== null) return undefined;
    if (this.finding) return this.finding;
    const found = askTenant(tenants, this.facts as NodeRequest);
    const keep = (tenant: Tenant) => {
      setTenant(this.facts, tenant);
      this.finding = undefined;
    };
    if (found instanceof Promise) this.finding = found.then(keep);
    else keep(found);
    return this.finding;
  }

  /** Knows no user yet, so that a login which has ended since the last message is noticed. */
  fresh(): HttpRequest {
    const message = { ...this.facts } as NodeRequest;
    const session = new SocketSession(message, this.raw, this.platform.loadSession, this.site.replaced);
    const request = new HttpRequest(message, undefined, this.site, session);
    this.messages.add(request);
    return request;
  }

  /** The message being handled, unless the async context is another socket's. */
  current(): HttpRequest {
    const request = this.site.guards.context.find();
    return request && this.messages.has(request) ? (request as HttpRequest) : this.fresh();
  }
}

/** Not `raw.headers`: Mercurius adds whatever the client's first message holds, even a Sec-Fetch-Site. */
function headersAsSent(raw: NodeRequest): IncomingHttpHeaders {
  return Object.fromEntries(
    Object.entries(raw.headersDistinct ?? raw.headers).map(([name, values]) => [
      name,
      [values].flat().join(name === 'cookie' ? '; ' : ', '),
    ]),
  );
}

/** A browser cannot set a header on a WebSocket, so its token comes with the connection's parameters. */
function authorizationOf(params: unknown): string | undefined {
  const { authorization, Authorization, token } = (params ?? {}) as Record<string, unknown>;
  const header = authorization ?? Authorization;
  if (typeof header === 'string') return header;
  return typeof token === 'string' ? `Bearer ${token}` : undefined;
}
