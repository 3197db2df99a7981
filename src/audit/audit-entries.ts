import type { AuditRecord, AuditSelection, AuditStore } from '../contracts/audit-store.js';
import { Pruner } from '../records/pruner.js';
import { unavailable } from '../support/errors.js';
import { Turns } from '../support/turns.js';
import { toEntry, toTexts } from './audit-format.js';
import type { AuditEntry } from './audit-log.js';
import { forgetUser } from './forgetting.js';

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
    const texts = toTexts(entry);
    for (let tries = 0, { at } = record; tries < MAX_TRIES; at += Math.ceil(Math.random() * 2 ** tries++))
      if (await this.store.add({ ...record, ...texts, at })) return;
    throw unavailable('Writing to the audit log', 'other instances kept coming first');
  }

  async list(selection: Omit<AuditSelection, 'after'>): Promise<AuditEntry[]> {
    const list = () => this.store.list({ ...selection, after: this.#expiredUpTo });
    return (await this.#inTurn(selection.tenant, list)).map(toEntry);
  }

  /** What the user did to others stays in their history, without saying who it was. */
  forget(tenant: string, names: string[]): Promise<void> {
    const { store } = this;
    // Each call has a turn of its own, so that a long history holds up nobody.
    const inTurns: Parameters<typeof forgetUser>[0] = {
      add: (record) => this.#inTurn(tenant, () => store.add(record)),
      list: (selection) => this.#inTurn(tenant, () => store.list(selection)),
      forget: (...whom) => this.#inTurn(tenant, () => store.forget(...whom)),
    };
    return forgetUser(inTurns, tenant, names, this.#expiredUpTo);
  }

  #inTurn<T>(tenant: string, work: () => Promise<T>): Promise<T> {
    const start = performance.now();
    return this.#forRequests.run(tenant, async () => {
      if (performance.now() - start < TURN_PATIENCE) return work();
      throw unavailable('Using the audit log', 'it is locked, or too busy');
    });
  }
}
