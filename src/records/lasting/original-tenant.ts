import type { AuthStore } from '../../contracts/auth-store.js';
import { forever, Records } from '../records.js';
import { extrasOf } from '../../contracts/store-extras.js';
import { bookkeeping } from '../../support/bookkeeping.js';
import { logger, misconfigured } from '../../support/errors.js';
import type { OriginalTenant } from './lasting-options.js';
import { FORMAT_1_KINDS, type LastingStore } from './lasting-store.js';

const ID = 'original-tenant';
/** Start-up waits for this search, which in a large Redis could take minutes. */
const MAX_BATCHES = 200;

/**
 * Records from before the app had tenants belong to the tenant that `originalTenant` names. If that option changed, they
 * would admit another tenant's user with the same id. If it were missing, their users would lose their second factors.
 */
export async function checkOriginalTenant(
  { original, isWaived }: OriginalTenant,
  store: AuthStore,
  lasting: LastingStore[],
): Promise<void> {
  const stores = [...new Set([store, ...lasting.map((one) => one.store)])];
  for (const one of stores) {
    const records = new Records<{ tenant: string }>(one, 'lasting');
    const noted = (await records.get(ID))?.value.tenant;
    if (noted !== undefined && noted !== original?.id && !isWaived)
      throw misconfigured(
        'originalTenant',
        `has been ${JSON.stringify(noted)}, whose second factors and tokens are filed under no other name. ` +
          'Set it back, or to false if that tenant is gone.',
      );
    if (noted === undefined && original)
      await bookkeeping('Noting the "originalTenant"', () =>
        records.create(forever(ID, { tenant: original.id! })),
      );
  }
  if (original || isWaived) return;
  const kinds = [...new Set([...FORMAT_1_KINDS, ...lasting.flatMap((one) => one.kinds)])];
  if ((await Promise.all(stores.map((one) => holdsAny(one, kinds)))).includes(true))
    logger.error(
      'There are second factors, verified marks or access tokens from before this app had tenants, and they count in ' +
        'no tenant. Set "originalTenant" to the tenant of their users, or to false to do without them.',
    );
}

async function holdsAny(store: AuthStore, kinds: string[]): Promise<boolean> {
  let batches = 0;
  try {
    for await (const keys of extrasOf(store).scan?.(kinds) ?? []) {
      if (keys.length > 0) return true;
      if (++batches === MAX_BATCHES) break;
    }
  } catch {
    // This only looks for a hint, and a Redis user may not be allowed to scan.
  }
  return false;
}
