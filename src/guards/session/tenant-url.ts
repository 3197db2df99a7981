import { currentTenantId } from '../../support/tenant.js';

const PLACEHOLDER = '{tenant}';

/** `loginUrl` or `homeUrl` for the current tenant. One that names the tenant leads nowhere without one. */
export function tenantUrl(url: string | undefined): string | undefined {
  if (!url?.includes(PLACEHOLDER)) return url;
  const id = currentTenantId();
  return id === null ? undefined : url.replaceAll(PLACEHOLDER, () => encodeURIComponent(id));
}
