import { parse } from 'node:querystring';
import type { TenantRequest, Tenants } from '../../guards/tenants.js';
import type { Tenant } from '../../support/tenant.js';
import { hostOf } from '../internals/host.js';
import type { NodeRequest } from '../request/node-request.js';
import { Cookies } from '../security/cookies.js';

const TENANT = Symbol('gatehouse.tenant');

type Carrier = NodeRequest & { [TENANT]?: Tenant };

export function tenantOf(raw: NodeRequest): Tenant | undefined {
  return (raw as Carrier)[TENANT];
}

export function setTenant(raw: object, tenant: Tenant): void {
  (raw as Carrier)[TENANT] = tenant;
}

/** Asks the app's function, once for each request. `done` runs at once unless that function is async. */
export function findTenant(tenants: Tenants, raw: NodeRequest, done: (tenant: Tenant) => void): void {
  const found = tenantOf(raw) ?? askTenant(tenants, raw);
  const finish = (tenant: Tenant) => {
    setTenant(raw, tenant);
    done(tenant);
  };
  if (found instanceof Promise) void found.then(finish);
  else finish(found);
}

export function askTenant(tenants: Tenants, raw: NodeRequest): Tenant | Promise<Tenant> {
  return tenants.of(describe(raw));
}

/** The same on Express, on Fastify and for a socket, although none of them has routed the request yet. */
function describe(raw: Carrier): TenantRequest {
  const url = raw.originalUrl ?? raw.url ?? '/';
  const host = hostOf(raw) ?? raw.headers.host;
  return {
    method: raw.method ?? 'GET',
    url,
    host,
    hostname: host?.replace(/:\d*$/, '').toLowerCase(),
    headers: raw.headers,
    native: raw,
    get ip() {
      return raw.ip ?? raw.socket.remoteAddress;
    },
    get query() {
      return parse(url.split('?').slice(1).join('?'));
    },
    header: (name) => raw.headers[name.toLowerCase()]?.toString(),
    cookie: (name) => new Cookies(raw.headers.cookie).received(name)[0],
  };
}
