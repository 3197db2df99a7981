import type { AuthStore } from '../../contracts/auth-store.js';
import { Records } from '../records.js';
import { extrasOf } from '../../contracts/store-extras.js';
import { bookkeeping } from '../../support/bookkeeping.js';
import { FOREVER } from '../../support/duration.js';
import { logger, misconfigured } from '../../support/errors.js';
import type { Tenant } from '../../support/tenant.js';
import { FIRST_RELEASE_KINDS } from './first-release/copying.store.js';
import type { Home } from './open-stores.js';

/** What the `originalTenant` option says. */
export interface Inheritance {
  original: Tenant | undefined;
  /** `originalTenant: false`: no tenant is meant to keep the records from before. */
  isWaived: boolean;
}

const ID = 'original-tenant';
/** Start-up waits for this search, which in a large Redis could take minutes. */
const MAX_BATCHES = 200;

/**
 * Records from before tenants name none, and belong to whichever tenant the option names. Under another name they
 * would admit that tenant's user of the same id, and under none they would stop protecting their own.
 */
export async function checkOriginalTenant(
  { original, isWaived }: Inheritance,
  store: AuthStore,
  homes: Home[],
): Promise<void> {
  const stores = [...new Set([store, ...homes.map(({ lasting }) => lasting)])];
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
        records.create({
          id: ID,
          owner: null,
          value: { tenant: original.id! },
          expiresAt: Date.now() + FOREVER,
        }),
      );
  }
  if (original || isWaived) return;
  const kinds = [...new Set([...FIRST_RELEASE_KINDS, ...homes.flatMap((home) => home.kinds)])];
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
