import type { ModuleRef } from '@nestjs/core';
import { AuditLog, type AuditOptions } from '../audit/audit-log.js';
import type { AuditStore } from '../contracts/audit-store.js';
import type { GuardKit } from '../guards/guard-kit.js';
import type { GuardRegistry } from '../guards/guard-registry.js';
import { sharedStoreOf } from '../records/tenant.store.js';
import { SqlAppDatabase } from '../sql/app-database.js';
import { readAuditTableName } from '../sql/audit/audit-schema.js';
import { SqlStore } from '../sql/store/sql.store.js';
import { parseDuration } from '../support/duration.js';
import { misconfigured } from '../support/errors.js';
import { assertKnownOptions } from '../support/options.js';
import { defaultDatabase } from './databases.js';
import type { AuthSettings } from './options.js';
import { mayCreateTables } from './store-option.js';

export async function createAuditLog(
  settings: AuthSettings,
  kit: GuardKit,
  guards: GuardRegistry,
  modules: ModuleRef,
): Promise<AuditLog> {
  const { audit = false } = settings;
  if (audit === false) return new AuditLog();
  const options = audit === true ? {} : audit;
  if (typeof options !== 'object' || options === null)
    throw misconfigured('audit', "must be true, false, or an object such as { retention: '90d' }.");
  assertKnownOptions('audit', options, ['retention', 'table', 'store']);
  const store = sharedStoreOf(kit.store);
  const databaseOfStore = async () => {
    const sql = [kit.userRecords.namedStore, store].find((one) => one instanceof SqlStore);
    return sql && new SqlAppDatabase(await sql.database());
  };
  const { AuditTrail } = await import('../audit/audit-trail.js');
  return new AuditLog(
    new AuditTrail(kit, guards, {
      retention: parseDuration(options.retention ?? '90d', 'audit.retention'),
      table: readAuditTableName(options.table),
      own: readAuditStore(options),
      store,
      mayCreateTables: mayCreateTables(settings),
      defaultDatabase: async () => (await defaultDatabase(modules)) ?? databaseOfStore(),
    }),
  );
}

function readAuditStore({ store, table }: AuditOptions): AuditStore | undefined {
  if (store === undefined) return undefined;
  if (table !== undefined)
    throw misconfigured('audit.table', 'does nothing beside "audit.store". Remove one.');
  const missing = (['add', 'list', 'forget', 'prune'] as const).filter(
    (name) => typeof store?.[name] !== 'function',
  );
  if (missing.length > 0) throw misconfigured('audit.store', `is no AuditStore. Add ${missing.join(', ')}.`);
  return store;
}
