import { Pruner } from '../records/pruner.js';
import type { Bind, Database, Row, SqlResult, Statement } from '../sql/database.js';
import { messageOf, unavailable } from '../support/errors.js';
import { Turns } from '../support/turns.js';
import type { AuditEntry } from './audit-log.js';
import { recreateDroppedAudit } from '../sql/audit/audit-schema.js';

const VERSION = 1;
const PRUNE_BATCH = 1000;
const MAX_TRIES = 12;
/** How long a request waits for its turn at the table, in milliseconds. */
const TURN_PATIENCE = 5000;

/** `owner` and `actor` are the names that the two users' entries are found by. */
export interface NewRow {
  tenant: string;
  at: number;
  owner: string | null;
  actor: string | null;
  entry: Omit<AuditEntry, 'at'>;
}

export interface Selection {
  tenant: string;
  /** The column to search, and the user's name in it. */
  by?: ['owner' | 'actor', string];
  before?: number;
  limit: number;
}

/**
 * The log's rows in one database. A tenant has at most one for each millisecond, so a time is an exact cursor.
 * However long the table is locked, it holds two connections at most: one that writes, and one for requests.
 */
export class AuditTable {
  /** Entries and pruning take turns here. */
  readonly writer = new Turns(1);
  readonly pruner = new Pruner({ prune: () => this.writer.run('pruning', () => this.#prune()) });
  readonly #forRequests = new Turns(1);
  readonly #table: string;

  constructor(
    private readonly db: Database,
    private readonly name: string,
    private readonly options: { mayCreateTables: boolean; retention: number },
  ) {
    this.#table = db.table(name);
  }

  /** Entries up to this time have expired. */
  get #horizon(): number {
    return Date.now() - this.options.retention;
  }

  /** Call it in a turn of `writer`. */
  async add({ tenant, at, owner, actor, entry }: NewRow): Promise<void> {
    const { ip, userAgent, actor: actorId, ...rest } = entry;
    // Who made the request has a column of its own, which is emptied when an impersonator is forgotten.
    const texts = [[VERSION, rest], { ip, userAgent, actor: actorId }].map((part) => JSON.stringify(part));
    const [verb, onConflict] =
      this.db.dialect === 'mysql' ? ['INSERT IGNORE', ''] : ['INSERT', 'ON CONFLICT DO NOTHING'];
    for (let tries = 0, time = at; tries < MAX_TRIES; time += Math.ceil(Math.random() * 2 ** tries++)) {
      const { affected } = await this.#run(
        (bind) => `${verb} INTO ${this.#table} (tenant, logged_at, owner, actor, data, source)
          VALUES (${[tenant, time, owner, actor, ...texts].map(bind).join(', ')}) ${onConflict}`,
      );
      if (affected === 1) return;
    }
    throw unavailable('Writing to the audit log', 'other instances kept coming first');
  }

  async list({ tenant, by, before, limit }: Selection): Promise<AuditEntry[]> {
    const { rows } = await this.#inTurn(
      tenant,
      (bind) => `SELECT logged_at, data, source FROM ${this.#table}
        WHERE tenant = ${bind(tenant)} ${by ? `AND ${by[0]} = ${bind(by[1])}` : ''} AND logged_at > ${bind(this.#horizon)}
        ${before === undefined ? '' : `AND logged_at < ${bind(before)}`} ORDER BY logged_at DESC LIMIT ${limit}`,
    );
    return rows.map(toEntry);
  }

  /** What the user did as an impersonator stays in the other user's history, without saying who it was. */
  async forget(tenant: string, name: string): Promise<void> {
    const where = (column: string, bind: Bind) =>
      `WHERE tenant = ${bind(tenant)} AND ${column} = ${bind(name)}`;
    await this.#inTurn(tenant, (bind) => `DELETE FROM ${this.#table} ${where('owner', bind)}`);
    await this.#inTurn(
      tenant,
      (bind) => `UPDATE ${this.#table} SET actor = NULL, source = NULL ${where('actor', bind)}`,
    );
  }

  /** Removes a batch of every tenant's expired entries, and says how many. */
  async #prune(): Promise<number> {
    const { affected } = await this.#run((bind) => {
      const oldest = `WHERE logged_at <= ${bind(this.#horizon)} ORDER BY logged_at LIMIT ${PRUNE_BATCH}`;
      return this.db.dialect === 'mysql'
        ? `DELETE FROM ${this.#table} ${oldest}`
        : `DELETE FROM ${this.#table} WHERE logged_at IN (SELECT logged_at FROM ${this.#table} ${oldest})`;
    });
    return affected;
  }

  #inTurn(tenant: string, statement: Statement): Promise<SqlResult> {
    const start = performance.now();
    return this.#forRequests.run(tenant, async () => {
      if (performance.now() - start < TURN_PATIENCE) return this.#run(statement);
      throw unavailable('Using the audit log', `${this.name} is locked, or too busy`);
    });
  }

  async #run(statement: Statement): Promise<SqlResult> {
    try {
      return await this.db.run(statement);
    } catch (error) {
      // A driver words "no such table" in the server's language, but always names the table.
      const isMissing = this.options.mayCreateTables && messageOf((error as Error).cause).includes(this.name);
      if (!isMissing || !(await recreateDroppedAudit(this.db, this.name))) throw error;
      return this.db.run(statement);
    }
  }
}

function toEntry(row: Row): AuditEntry {
  try {
    const [version, entry] = JSON.parse(String(row.data)) as [number, AuditEntry];
    const source = typeof row.source === 'string' ? (JSON.parse(row.source) as object) : undefined;
    if (version === VERSION)
      return {
        ...entry,
        at: new Date(Number(row.logged_at)),
        ip: null,
        userAgent: null,
        actor: null,
        ...source,
      };
  } catch {
    // Reported below: the parser's own message would quote the data.
  }
  throw unavailable('Reading the audit log', `an entry is damaged, or not of format ${VERSION}`);
}
