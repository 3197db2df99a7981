import { beforeAll, describe, it } from 'vitest';
import { getUserProviderToken, type AuditStore, type AuthStore, type UserProvider } from '../../src/index.js';
import {
  auditStoreContract,
  providerContract,
  storeContract,
  type ProviderContractOptions,
} from '../../src/testing/index.js';
import type { Site } from './layer.js';
import { layer, newAddress, rolledBack, startOn } from './support.js';

const byId = (a: unknown, b: unknown) =>
  typeof a === 'number' ? a - Number(b) : String(a) < String(b) ? -1 : 1;

describe.each([
  ['the provider', undefined],
  ['the provider with a tenant column', 'main'],
])(`%s of ${layer.name}`, (_, tenant) => {
  let site: Site;
  let provider: UserProvider;
  const options: ProviderContractOptions = { tenant, insert: (user) => site.insert(user) };

  beforeAll(async () => {
    site = await layer.open();
    const users = site.provider(tenant ? { tenantColumn: 'tenant' } : {});
    const app = await startOn(site, { providers: { users }, ...(tenant && { tenant: () => tenant }) });
    provider = app.nest.get(getUserProviderToken('users'));
    if (site.transaction) options.rolledBack = (work) => rolledBack(site, work);
  });

  providerContract(
    it,
    async (users) => {
      for (const { id } of await site.all()) await site.remove(id);
      // The first match is the one with the lowest id, and UUIDs come in no order.
      const ids: unknown[] = [];
      while (ids.length < users.length) ids.push((await site.insert({ email: newAddress() })).id);
      for (const [index, id] of ids.sort(byId).entries()) await site.update(id, users[index]!);
      return provider;
    },
    options,
  );
});

describe(`the stores of ${layer.name}`, () => {
  let store: AuthStore;
  let auditStore: AuditStore;

  beforeAll(async () => {
    const site = await layer.open();
    [store, auditStore] = [await site.openStore(), await site.openAuditStore()];
  });

  describe('for records', () => storeContract(it, () => store));
  describe('for the audit log', () => auditStoreContract(it, () => auditStore));
});
