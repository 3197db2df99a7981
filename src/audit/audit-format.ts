import type { AuditRecord } from '../contracts/audit-store.js';
import { unavailable } from '../support/errors.js';
import type { AuditEntry } from './audit-log.js';

const VERSION = 1;

type Source = Pick<AuditEntry, 'ip' | 'userAgent' | 'actor'>;
const NO_SOURCE: Source = { ip: null, userAgent: null, actor: null };

/**
 * Who made the request is kept apart, since it goes when the actor is forgotten. 90ecf7c takes any `actorGuard` for
 * an impersonation, and shows the user that `ip`. So an entry that is `byOther` has them under names that it does not know.
 */
export function toTexts(entry: Omit<AuditEntry, 'at'>): Pick<AuditRecord, 'data' | 'source'> {
  const { ip, userAgent, actor, byOther, ...rest } = entry;
  const source = { ip, userAgent, actor };
  const what = byOther ? { ...rest, actorGuard: null, otherGuard: rest.actorGuard } : rest;
  return {
    data: JSON.stringify([VERSION, what]),
    source: JSON.stringify(byOther ? { other: source } : source),
  };
}

export function toEntry({ at, data, source }: AuditRecord): AuditEntry {
  try {
    const [version, { otherGuard, ...entry }] = JSON.parse(data) as [
      number,
      AuditEntry & { otherGuard?: string | null },
    ];
    const { other, ...who } = JSON.parse(source ?? '{}') as Partial<Source> & { other?: Source };
    const byOther = otherGuard !== undefined && { actorGuard: otherGuard, byOther: true as const };
    if (version === VERSION)
      return { ...entry, at: new Date(at), ...NO_SOURCE, ...who, ...other, ...byOther };
  } catch {
    // Reported below: the parser's own message would quote the data.
  }
  throw unavailable('Reading the audit log', `an entry is damaged, or not of format ${VERSION}`);
}
