import type { AuthStore } from '../../contracts/auth-store.js';
import { Records } from '../../records/records.js';
import { MINUTE } from '../../support/duration.js';
import { digest } from '../../support/secrets.js';

/** How long after a change a request may still arrive that the browser sent before it. */
const ON_ITS_WAY = 10_000;
/** How long a request that was being handled during the change may take to answer. */
const BEING_HANDLED = 5 * MINUTE;
const MAX_IN_MEMORY = 20_000;

/**
 * The ids of sessions and logins whose cookies a login, a logout or a new password has just replaced.
 * A request that still carries the old cookies must not answer with any, or the browser would lose the new ones.
 */
export class ReplacedCookies {
  /** Counts the changes in this process, so that a request can tell which came after its arrival. */
  changes = 0;
  private readonly records: Records<object>;
  private readonly recent = new Map<string, { change: number; at: number }>();

  constructor(store: AuthStore) {
    this.records = new Records(store, 'replaced');
  }

  /** For requests that are on their way, to any instance. */
  async announce(ids: string[]): Promise<void> {
    const expiresAt = Date.now() + ON_ITS_WAY;
    for (const id of ids) await this.records.put({ id: digest(id), owner: null, value: {}, expiresAt });
  }

  async includes(id: string): Promise<boolean> {
    return (await this.records.get(digest(id))) !== null;
  }

  /** A store that is down counts as "no": the request may be for a page that needs no store. */
  async includesAny(ids: string[]): Promise<boolean> {
    const found = await Promise.all(ids.map((id) => this.includes(id).catch(() => false)));
    return found.includes(true);
  }

  /** For requests that this process is handling. Their headers are written at once, with no time to ask the store. */
  noteInProcess(ids: string[]): void {
    const entry = { change: ++this.changes, at: Date.now() };
    for (const [id, { at }] of this.recent) {
      if (entry.at - at < BEING_HANDLED && this.recent.size < MAX_IN_MEMORY) break;
      this.recent.delete(id);
    }
    for (const id of ids) this.recent.set(digest(id), entry);
  }

  /** Whether this process has replaced any of them since `changes` had that value. */
  since(changes: number, ids: string[]): boolean {
    if (changes === this.changes) return false;
    return ids.some((id) => (this.recent.get(digest(id))?.change ?? 0) > changes);
  }
}
