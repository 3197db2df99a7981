import type { Happening } from '../events/auth-events.js';
import { readEventData } from '../events/event-data.js';
import { isOwnEvent } from '../events/event-types.js';
import type { GuardRegistry } from '../guards/guard-registry.js';
import { quoted } from '../support/log-once.js';
import { currentTenantId } from '../support/tenant.js';
import type { NewAuditEntry } from './audit-log.js';

const FIELDS = ['type', 'user', 'guard', 'data'];
const TYPE = /^[a-z][\w.:-]{0,63}$/i;

/** Checks what the app gave to `AuditLog.record`. Its types are declared only to the compiler, so any name of this shape passes. */
export function readAppEntry(entry: NewAuditEntry, guards: GuardRegistry): Happening {
  const { type, user, data } = entry ?? {};
  if (typeof type !== 'string' || !TYPE.test(type))
    throw new TypeError(
      `"type" must be a letter, and then up to 63 letters, digits or any of "_.:-". It is ${quoted(type)}.`,
    );
  if (isOwnEvent(type))
    throw new TypeError(
      `"${type}" is one of our own types. Emit it with AuthEvents, so that listeners hear of it.`,
    );
  const unknown = Object.keys(entry).find((key) => !FIELDS.includes(key));
  if (unknown !== undefined)
    throw new TypeError(
      `An entry has no ${quoted(unknown)}. Put it in "data", or use one of: ${FIELDS.join(', ')}.`,
    );
  if (guards.context.tenants && currentTenantId() === null)
    throw new Error('There is no tenant here, and so no audit log. In a job, use auth.runInTenant(id, …).');
  // An admin's id must not be filed as that of the default guard's user.
  const request = guards.context.find();
  const giver = user ? guards.names.find((name) => request?.stateOf(name).user === user) : undefined;
  const guard = entry.guard ?? giver ?? guards.defaultName;
  guards.assertKnown(guard);
  return { type, guard, user, data: data === undefined ? undefined : readEventData(data) };
}
