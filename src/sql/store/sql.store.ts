import { batched } from '../../support/batch.js';
import { messageOf, unavailable } from '../../support/errors.js';
import { lazy } from '../../support/lazy.js';
import { chunksOf } from '../../support/map-few.js';
import { AuthStore, type StoreCounter, type StoreRecord } from '../../contracts/auth-store.js';
import type { SqlResult } from '../../contracts/sql-driver.js';
import type { StoreExtras } from '../../contracts/store-extras.js';
import type { Bind, Database, Row } from '../database.js';
import { OWN_TABLES } from '../own-tables.js';
import { scanRecords } from './scan-records.js';
import { prepareSchema, recreateDropped, tableNames } from './schema.js';

const PRUNE_BATCH = 1000;
const DELETE_BATCH = 500;
/** In seconds since 1970. */
const NOW = { postgres: 'EXTRACT(EPOCH FROM clock_timestamp())', mysql: 'UNIX_TIMESTAMP()' };

const keyOf = (kind: string, id: string) => `${kind}:${id}`;

/** Each write is one conditional statement: embedded databases cannot overlap transactions. */
export class SqlStore extends AuthStore {
  readonly gatehouseExtras: StoreExtras = {
    medium: 'sql',
    sharesReads: () => this.canShare(),
    deleteMany: (kind, ids) => this.deleteMany(kind, ids),
    time: () => this.serverTime(),
    scan: (kinds) =>
      scanRecords(
        kinds,
        () => this.database(),
        (statement) => this.run((bind) => statement(bind, this.records)),
      ),
  };

  /** Whether this start has created the tables, so that the app has stored nothing yet. */
  isNew = false;
  // Set by `ready`: the app's database may not be open yet when the store is made.
  private db!: Database;
  private records!: string;
  private counters!: string;
  private select!: string;
  private mysql!: boolean;
  private readonly ready: () => Promise<void>;
  private recreating?: Promise<void>;
  private timesRecreated = 0;

  /** Sessions, logins and tokens share a table, so one query serves them all. */
  private readonly read = batched(
    async (keys: string[]) => {
      const { rows } = await this.run(
        (bind) => `${this.select} WHERE ${this.db.oneOf('id', [...new Set(keys)], bind)}`,
      );
      const found = new Map(rows.map((row) => [row.id, toRecord(row)]));
      return keys.map((key) => found.get(key));
    },
    () => this.canShare(),
  );

  constructor(
    open: () => Promise<Database>,
    readonly prefix: string,
    private readonly migrate: boolean,
  ) {
    super();
    this.ready = lazy(async () => {
      this.db = await open();
      this.mysql = this.db.dialect === 'mysql';
      ({ records: this.records, counters: this.counters } = tableNames(this.db, prefix));
      this.select = `SELECT ${this.db.columnsOf(OWN_TABLES.records)} FROM ${this.records}`;
      this.isNew = await prepareSchema(this.db, prefix, migrate);
      this.db.extras.keepMarksIn?.(this.counters);
    });
  }

  override start(): Promise<void> {
    return this.ready();
  }

  async database(): Promise<Database> {
    await this.ready();
    return this.db;
  }

  async get(kind: string, id: string): Promise<StoreRecord | null> {
    const record = await this.read(keyOf(kind, id));
    return record && record.expiresAt > Date.now() ? record : null;
  }

  async list(kind: string, owner: string): Promise<StoreRecord[]> {
    const { rows } = await this.run(
      (bind) => `${this.select}
        WHERE owner = ${bind(keyOf(kind, owner))} AND expires_at > ${bind(Date.now())}`,
    );
    return rows.map(toRecord);
  }

  async create(record: StoreRecord): Promise<boolean> {
    const insert = async () => {
      const { affected } = await this.run((bind) =>
        this.mysql
          ? `INSERT IGNORE ${this.into(record, bind)}`
          : `INSERT ${this.into(record, bind)} ON CONFLICT DO NOTHING`,
      );
      return affected === 1;
    };
    if (await insert()) return true;
    // The row in the way may have expired without being pruned yet.
    await this.remove(record.kind, record.id, '<=');
    return insert();
  }

  async put(record: StoreRecord): Promise<void> {
    await this.ready();
    const onConflict = this.mysql
      ? 'ON DUPLICATE KEY UPDATE owner = VALUES(owner), data = VALUES(data), expires_at = VALUES(expires_at)'
      : 'ON CONFLICT (id) DO UPDATE SET owner = excluded.owner, data = excluded.data, expires_at = excluded.expires_at';
    await this.run((bind) => `INSERT ${this.into(record, bind)} ${onConflict}`);
  }

  async replace({ kind, id, data, expiresAt }: StoreRecord, expectedData: string): Promise<boolean> {
    const { affected } = await this.run(
      (bind) => `UPDATE ${this.records} SET data = ${bind(data)}, expires_at = ${bind(expiresAt)}
        WHERE id = ${bind(keyOf(kind, id))} AND data = ${bind(expectedData)} AND expires_at > ${bind(Date.now())}`,
    );
    return affected === 1;
  }

  delete(kind: string, id: string): Promise<boolean> {
    return this.remove(kind, id, '>');
  }

  async increment(key: string, window: number): Promise<StoreCounter> {
    await this.ready();
    const now = Date.now();
    const table = this.counters;
    if (!this.mysql) {
      const { rows } = await this.run(
        (
          bind,
        ) => `INSERT INTO ${table} AS c (id, hits, expires_at) VALUES (${bind(key)}, 1, ${bind(now + window)})
          ON CONFLICT (id) DO UPDATE SET
            hits = CASE WHEN c.expires_at > ${bind(now)} AND c.hits > 0 THEN c.hits + 1 ELSE 1 END,
            expires_at = CASE WHEN c.expires_at > ${bind(now)} AND c.hits > 0 THEN c.expires_at ELSE excluded.expires_at END
          RETURNING hits, expires_at`,
      );
      return { count: Number(rows[0]?.hits), expiresAt: Number(rows[0]?.expires_at) };
    }
    // MySQL has no RETURNING; LAST_INSERT_ID(n) hands this statement's own count back.
    const { insertId } = await this.run(
      (
        bind,
      ) => `INSERT INTO ${table} (id, hits, expires_at) VALUES (${bind(key)}, LAST_INSERT_ID(1), ${bind(now + window)})
        ON DUPLICATE KEY UPDATE hits = LAST_INSERT_ID(IF(expires_at > ${bind(now)}, hits + 1, 1)),
          expires_at = IF(hits = 1, VALUES(expires_at), expires_at)`,
    );
    if (!insertId) throw unavailable('Counting', 'the SqlDriver gave no "insertId"');
    const { rows } = await this.run((bind) => `SELECT expires_at FROM ${table} WHERE id = ${bind(key)}`);
    return { count: insertId, expiresAt: Number(rows[0]?.expires_at ?? now) };
  }

  async decrement(key: string, expiresAt: number): Promise<void> {
    await this.run(
      (bind) => `UPDATE ${this.counters} SET hits = hits - 1
        WHERE id = ${bind(key)} AND expires_at = ${bind(expiresAt)} AND hits > 0`,
    );
  }

  override async prune(): Promise<number> {
    await this.ready();
    let removed = 0;
    for (const table of [this.records, this.counters]) {
      const { affected } = await this.run((bind) => {
        const expired = () => `expires_at <= ${bind(Date.now())}`;
        // The outer condition spares a row that was written anew after the subquery saw it.
        return this.mysql
          ? `DELETE FROM ${table} WHERE ${expired()} LIMIT ${PRUNE_BATCH}`
          : `DELETE FROM ${table} WHERE ${expired()} AND id IN (SELECT id FROM ${table} WHERE ${expired()} LIMIT ${PRUNE_BATCH})`;
      });
      removed += affected;
    }
    return removed;
  }

  private canShare(): boolean {
    return (this.db as Database | undefined)?.canShare() === true;
  }

  private async deleteMany(kind: string, ids: readonly string[]): Promise<number> {
    let removed = 0;
    for (const chunk of chunksOf(ids, DELETE_BATCH)) {
      const keys = chunk.map((id) => keyOf(kind, id));
      const { affected } = await this.run(
        (bind) =>
          `DELETE FROM ${this.records} WHERE ${this.db.oneOf('id', keys, bind)} AND expires_at > ${bind(Date.now())}`,
      );
      removed += affected;
    }
    return removed;
  }

  private async serverTime(): Promise<number | undefined> {
    await this.ready();
    const { dialect } = this.db;
    if (dialect === 'sqlite') return undefined;
    return Number((await this.db.run(`SELECT ${NOW[dialect]} AS seconds`)).rows[0]!.seconds) * 1000;
  }

  private into({ kind, id, owner, data, expiresAt }: StoreRecord, bind: Bind): string {
    const values = [keyOf(kind, id), owner === null ? null : keyOf(kind, owner), data, expiresAt];
    return `INTO ${this.records} (id, owner, data, expires_at) VALUES (${values.map(bind).join(', ')})`;
  }

  private async remove(kind: string, id: string, expiry: '>' | '<='): Promise<boolean> {
    const { affected } = await this.run(
      (bind) =>
        `DELETE FROM ${this.records} WHERE id = ${bind(keyOf(kind, id))} AND expires_at ${expiry} ${bind(Date.now())}`,
    );
    return affected === 1;
  }

  private async run(statement: (bind: Bind) => string): Promise<SqlResult> {
    await this.ready();
    const { timesRecreated } = this;
    try {
      return await this.db.run(statement);
    } catch (error) {
      // A driver words "no such table" in the server's language, but always names the table.
      if (this.migrate && messageOf((error as Error).cause).includes(this.prefix)) await this.recreate();
      if (this.timesRecreated === timesRecreated) throw error;
      return this.db.run(statement);
    }
  }

  private recreate(): Promise<void> {
    return (this.recreating ??= recreateDropped(this.db, this.prefix).then((recreated) => {
      this.timesRecreated += Number(recreated);
      this.recreating = undefined;
    }));
  }
}

function toRecord(row: Row): StoreRecord {
  const key = String(row.id);
  const start = key.indexOf(':') + 1;
  return {
    kind: key.slice(0, start - 1),
    id: key.slice(start),
    owner: typeof row.owner === 'string' ? row.owner.slice(start) : null,
    data: String(row.data),
    expiresAt: Number(row.expires_at),
  };
}
