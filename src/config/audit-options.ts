import type { ModuleRef } from '@nestjs/core';
import { AuditLog } from '../audit/audit-log.js';
import type { GuardKit } from '../guards/guard-kit.js';
import type { GuardRegistry } from '../guards/guard-registry.js';
import { readAuditTableName } from '../sql/audit/audit-schema.js';
import { defaultDatabase } from './databases.js';
import { sharedStoreOf } from '../records/tenant.store.js';
import { parseDuration } from '../support/duration.js';
import { misconfigured } from '../support/errors.js';
import { assertKnownOptions } from '../support/options.js';
import type { AuthSettings } from './options.js';

export async function createAuditLog(
  { audit = false, store }: AuthSettings,
  kit: GuardKit,
  guards: GuardRegistry,
  modules: ModuleRef,
): Promise<AuditLog> {
  if (audit === false) return new AuditLog();
  const options = audit === true ? {} : audit;
  if (typeof options !== 'object' || options === null)
    throw misconfigured('audit', "must be true, false, or an object such as { retention: '90d' }.");
  assertKnownOptions('audit', options, ['retention', 'table']);
  const { AuditTrail } = await import('../audit/audit-trail.js');
  return new AuditLog(
    new AuditTrail(kit, guards, {
      retention: parseDuration(options.retention ?? '90d', 'audit.retention'),
      table: readAuditTableName(options.table),
      store: sharedStoreOf(kit.store),
      mayCreateTables: (store as { migrate?: unknown } | undefined)?.migrate !== false,
      defaultDatabase: () => defaultDatabase(modules),
    }),
  );
}
