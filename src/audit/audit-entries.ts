import type { AuditRecord, AuditSelection, AuditStore } from '../contracts/audit-store.js';
import { Pruner } from '../records/pruner.js';
import { unavailable } from '../support/errors.js';
import { Turns } from '../support/turns.js';
import type { AuditEntry } from './audit-log.js';

const VERSION = 1;
const MAX_TRIES = 12;
/** How long a request waits for its turn at the store, in milliseconds. */
const TURN_PATIENCE = 5000;

/**
 * The entries in one audit store. A tenant has at most one for each millisecond, so a time is an exact cursor.
 * However long the store is locked, two calls at most are under way: one that writes, and one for requests.
 */
export class AuditEntries {
  /** New entries and pruning take turns here. */
  readonly writer = new Turns(1);
  readonly pruner = new Pruner({
    prune: () => this.writer.run('pruning', () => this.store.prune(this.#expiredUpTo)),
  });
  readonly #forRequests = new Turns(1);

  constructor(
    private readonly store: AuditStore,
    /** In milliseconds. */
    private readonly retention: number,
  ) {}

  get #expiredUpTo(): number {
    return Date.now() - this.retention;
  }

  /** Call it in a turn of `writer`. */
  async add(record: Omit<AuditRecord, 'data' | 'source'>, entry: Omit<AuditEntry, 'at'>): Promise<void> {
    const { ip, userAgent, actor, ...rest } = entry;
    const texts = { data: JSON.stringify([VERSION, rest]), source: JSON.stringify({ ip, userAgent, actor }) };
    for (let tries = 0, { at } = record; tries < MAX_TRIES; at += Math.ceil(Math.random() * 2 ** tries++))
      if (await this.store.add({ ...record, ...texts, at })) return;
    throw unavailable('Writing to the audit log', 'other instances kept coming first');
  }

  async list(selection: Omit<AuditSelection, 'after'>): Promise<AuditEntry[]> {
    const list = () => this.store.list({ ...selection, after: this.#expiredUpTo });
    return (await this.#inTurn(selection.tenant, list)).map(toEntry);
  }

  /** What the user did as an impersonator stays in the other user's history, without saying who it was. */
  forget(tenant: string, user: string): Promise<void> {
    return this.#inTurn(tenant, () => this.store.forget(tenant, user));
  }

  #inTurn<T>(tenant: string, work: () => Promise<T>): Promise<T> {
    const start = performance.now();
    return this.#forRequests.run(tenant, async () => {
      if (performance.now() - start < TURN_PATIENCE) return work();
      throw unavailable('Using the audit log', 'it is locked, or too busy');
    });
  }
}

function toEntry({ at, data, source }: AuditRecord): AuditEntry {
  try {
    const [version, entry] = JSON.parse(data) as [number, AuditEntry];
    const who = { ip: null, userAgent: null, actor: null, ...(JSON.parse(source ?? '{}') as object) };
    if (version === VERSION) return { ...entry, at: new Date(at), ...who };
  } catch {
    // Reported below: the parser's own message would quote the data.
  }
  throw unavailable('Reading the audit log', `an entry is damaged, or not of format ${VERSION}`);
}
