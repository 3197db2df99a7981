import { types } from 'node:util';
import { inTenant, type Tenant } from '../support/tenant.js';
import { GuardHandle } from './guard-handle.js';
import type { GuardRegistry } from './guard-registry.js';
import { ProviderGuard } from './provider.guard.js';

/** The same handle, with every call made in this tenant. So are those of the handles that it gives. */
export function forTenant<H extends object>(handle: H, tenant: Tenant, guards: GuardRegistry): H {
  return new Proxy(handle, {
    get(target, key) {
      const member: unknown = inTenant(tenant, () => Reflect.get(target, key));
      if (typeof member !== 'function' || key === 'constructor') return member;
      return (...args: unknown[]) => {
        const call = () => Reflect.apply(member, target, args) as unknown;
        const result = inTenant(
          tenant,
          types.isAsyncFunction(member) ? () => openTables(guards).then(call) : call,
        );
        return result instanceof GuardHandle ? forTenant(result, tenant, guards) : result;
      };
    },
  });
}

/** A job may hand us a user before any look-up has shown where the users of a tenant's database have their id. */
async function openTables(guards: GuardRegistry): Promise<void> {
  for (const guard of guards.all())
    if (guard instanceof ProviderGuard && guard.users.hasDatabasePerTenant)
      await guard.users.extras!.findTable();
}
