import { Tenants } from '../guards/tenants.js';
import { logger, misconfigured } from '../support/errors.js';
import type { AuthConfig } from './inference.js';
import type { AuthSettings } from './options.js';

/** `undefined` for an app without tenants. */
export function createTenants(options: AuthConfig & AuthSettings): Tenants | undefined {
  const { tenant, originalTenant, providers = {} } = options;
  if (tenant === undefined && originalTenant !== undefined)
    throw misconfigured('originalTenant', 'needs the "tenant" option.');
  for (const [name, definition] of Object.entries(providers)) {
    if (!('kind' in definition)) continue;
    if (tenant === undefined && definition.tenancy === 'apart')
      throw misconfigured(`providers.${name}`, `keeps users by tenant, so it needs the "tenant" option.`);
    if (tenant !== undefined && definition.tenancy === undefined)
      logger.warn(
        `The provider "${name}" finds the same users in every tenant, and a second factor protects them only in the ` +
          'tenant where they set it up. Give it a "tenantColumn", or a function as its "dataSource" or "driver". ' +
          'If something else keeps its users apart, or all tenants share them, set tenantColumn: false.',
      );
  }
  return tenant === undefined ? undefined : new Tenants(tenant, originalTenant);
}
