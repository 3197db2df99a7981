import { AsyncLocalStorage } from 'node:async_hooks';
import { digest } from './secrets.js';

/** Whose data the running code works on. Stores, keys, cookies and providers read it, so that features need not. */
export interface Tenant {
  /** `null` for a request that names no tenant. Nobody is found there. */
  readonly id: string | null;
  /** Sets its records, keys and cookies apart. Empty for the `originalTenant`, which has the plain ones. */
  readonly tag: string;
  /** Why the tenant of a socket is not known. Its guards throw this, since an outage must not make a guest. */
  readonly failure?: Error;
}

export const NO_TENANT: Tenant = Object.freeze({ id: null, tag: 'none' });

// It costs nothing until it first runs, which it never does in an app without tenants.
const storage = new AsyncLocalStorage<Tenant | undefined>();

/** `undefined` at start-up, in a timer that began then, and in an app without tenants. */
export function currentTenant(): Tenant | undefined {
  return storage.getStore();
}

export function currentTenantId(): string | null {
  return storage.getStore()?.id ?? null;
}

/** Without a tenant, it only calls `work`. */
export function inTenant<T>(tenant: Tenant | undefined, work: () => T): T {
  return tenant === undefined || tenant === storage.getStore() ? work() : storage.run(tenant, work);
}

/** For work that serves all tenants, although a request sets it off. */
export function outsideTenants<T>(work: () => T): T {
  return storage.getStore() === undefined ? work() : storage.run(undefined, work);
}

/** 132 bits, so that nobody can make up an id with the tag of another. */
export function tagOf(id: string): string {
  return digest(`tenant-v1:${id}`).slice(0, 22);
}

/** The name as this tenant has it, for a cookie or for a key in a map that tenants share. */
export function tenantName(name: string, tenant = currentTenant()): string {
  return tenant?.tag ? `${name}.${tenant.tag}` : name;
}
