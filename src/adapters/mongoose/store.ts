import type { mongo } from 'mongoose';
import type { AppDatabase } from '../../contracts/app-database.js';
import { AuthStore, type StoreCounter, type StoreRecord } from '../../contracts/auth-store.js';
import type { RecordKey, StoreExtras } from '../../contracts/store-extras.js';
import { batched } from '../../support/batch.js';
import { FOREVER } from '../../support/duration.js';
import { isProduction } from '../../support/environment.js';
import { logger, messageOf, misconfigured, unavailable } from '../../support/errors.js';
import { lazy } from '../../support/lazy.js';
import { chunksOf } from '../../support/map-few.js';
import type { Limits, MongoDatabase } from './database.js';
import { isDuplicate } from './server-errors.js';

export const DEFAULT_PREFIX = 'auth_';

const VERSION = 1;
/** The id of the document that says that the collections are set up. A record's id has a colon. */
const MARK = 'version';
const BATCH = 500;
/** In seconds. The server removes by its own clock, which must not end a record early. */
const TTL_MARGIN = 600;

interface RecordRow {
  _id: string;
  v: number;
  owner?: string;
  data: string;
  expiresAt: number;
  /** What the TTL index reads. `null` in a record that is kept for good. */
  purgeAt: Date | null;
}

interface CounterRow {
  _id: string;
  hits: number;
  expiresAt: number;
}

const keyOf = (kind: string, id: string) => `${kind}:${id}`;
const alive = () => ({ expiresAt: { $gt: Date.now() } });

/** Each write is one conditional command on one document, so it needs no transaction and no replica set. */
export class MongoStore extends AuthStore {
  readonly gatehouseExtras: StoreExtras = {
    medium: 'mongodb',
    sharesReads: () => true,
    deleteMany: (kind, ids) => this.deleteMany(kind, ids),
    time: () => this.serverTime(),
    scan: (kinds) => this.scan(kinds),
    database: async () => this.asAppDatabase(await this.database()),
  };

  // Set by `ready`: the app's connection may not exist yet when the store is made.
  private db!: MongoDatabase;
  private readonly ready: () => Promise<void>;
  private recreating?: Promise<void>;

  /** Sessions, logins and tokens share a collection, so one query serves them all. */
  private readonly read = batched(async (keys: string[]) => {
    const rows = await this.find({ _id: { $in: [MARK, ...new Set(keys)] } });
    const found = new Map(rows.map((row) => [row._id, row]));
    return keys.map((key) => found.get(key));
  });

  constructor(
    open: () => MongoDatabase,
    readonly prefix: string,
    private readonly asAppDatabase: (db: MongoDatabase) => AppDatabase,
  ) {
    super();
    this.ready = lazy(async () => {
      this.db = open();
      await this.setUp();
    });
  }

  override start(): Promise<void> {
    return this.ready();
  }

  async database(): Promise<MongoDatabase> {
    await this.ready();
    return this.db;
  }

  /** Throws the server's error if we may not write here. */
  async probe(): Promise<void> {
    await this.ready();
    await this.db.prepare((limits) => this.records.deleteOne({ _id: '' }, limits));
  }

  async get(kind: string, id: string): Promise<StoreRecord | null> {
    const row = await this.read(keyOf(kind, id));
    const record = row && toRecord(row);
    return record && record.expiresAt > Date.now() ? record : null;
  }

  async list(kind: string, owner: string): Promise<StoreRecord[]> {
    return (await this.find({ $or: [{ owner: keyOf(kind, owner), ...alive() }, { _id: MARK }] })).map(
      toRecord,
    );
  }

  create(record: StoreRecord): Promise<boolean> {
    // It takes the place of a record that has expired. One that lives makes the upsert a duplicate.
    const expired = { _id: keyOf(record.kind, record.id), expiresAt: { $lte: Date.now() } };
    return this.write((limits) =>
      this.records.replaceOne(expired, toRow(record), { ...limits, upsert: true }).then(
        () => true,
        (error: unknown) => (isDuplicate(error) ? false : Promise.reject(error)),
      ),
    );
  }

  async put(record: StoreRecord): Promise<void> {
    const _id = keyOf(record.kind, record.id);
    await this.upsert((limits) =>
      this.records.replaceOne({ _id }, toRow(record), { ...limits, upsert: true }),
    );
  }

  async replace(record: StoreRecord, expectedData: string): Promise<boolean> {
    const { data, expiresAt, purgeAt } = toRow(record);
    const expected = { _id: keyOf(record.kind, record.id), data: expectedData };
    const { matchedCount } = await this.write((limits) =>
      this.records.updateOne({ ...expected, ...alive() }, { $set: { data, expiresAt, purgeAt } }, limits),
    );
    return matchedCount === 1;
  }

  async delete(kind: string, id: string): Promise<boolean> {
    const _id = keyOf(kind, id);
    return (
      (await this.write((limits) => this.records.deleteOne({ _id, ...alive() }, limits))).deletedCount === 1
    );
  }

  async increment(key: string, window: number): Promise<StoreCounter> {
    const now = Date.now();
    const isRunning = { $and: [{ $gt: ['$expiresAt', now] }, { $gt: ['$hits', 0] }] };
    const next = {
      v: VERSION,
      hits: { $cond: [isRunning, { $add: ['$hits', 1] }, 1] },
      expiresAt: { $cond: [isRunning, '$expiresAt', now + window] },
      purgeAt: { $cond: [isRunning, '$purgeAt', new Date(now + window)] },
    };
    const options = { upsert: true, returnDocument: 'after' } as const;
    const counter = await this.upsert((limits) =>
      this.counters.findOneAndUpdate({ _id: key }, [{ $set: next }], { ...limits, ...options }),
    );
    return { count: Number(counter!.hits), expiresAt: Number(counter!.expiresAt) };
  }

  async decrement(key: string, expiresAt: number): Promise<void> {
    await this.write((limits) =>
      this.counters.updateOne({ _id: key, expiresAt, hits: { $gt: 0 } }, { $inc: { hits: -1 } }, limits),
    );
  }

  private get records(): mongo.Collection<RecordRow> {
    return this.db.collection(`${this.prefix}records`);
  }

  private get counters(): mongo.Collection<CounterRow> {
    return this.db.collection(`${this.prefix}counters`);
  }

  /** Every step may run twice, and the mark comes last, so any instance can finish what another began. */
  private async setUp(): Promise<void> {
    const { db, prefix } = this;
    const version = await storedVersion(db, prefix);
    if (version === VERSION) return;
    if (version > VERSION)
      throw misconfigured(
        'store',
        `has collections of version ${version}; this release reads ${VERSION}. Upgrade nestjs-gatehouse.`,
      );
    try {
      await db.prepare(async (limits) => {
        // Not sparse: under `serverApi.strict`, the server uses no such index.
        await this.records.createIndex({ owner: 1 }, limits);
        for (const collection of [this.records, this.counters])
          await collection.createIndex({ purgeAt: 1 }, { ...limits, expireAfterSeconds: TTL_MARGIN });
        const mark = { $setOnInsert: { v: VERSION } };
        await retryingRace(() => this.records.updateOne({ _id: MARK }, mark, { ...limits, upsert: true }));
      });
    } catch (cause) {
      const problem = `could not set up the ${prefix}* collections (${messageOf(cause)}). That needs a server that takes writes, and the role "readWrite".`;
      throw Object.assign(misconfigured('store', problem), { cause });
    }
  }

  /** MongoDB reads a collection that was dropped as an empty one, so each query also asks for the mark. */
  /** `filter` must match the mark too. */
  private async find(filter: mongo.Filter<RecordRow>): Promise<RecordRow[]> {
    await this.ready();
    const rows = await this.db.read((limits) =>
      this.records.find(filter, { ...limits, batchSize: 2 * BATCH }).toArray(),
    );
    if (!rows.some(({ _id }) => _id === MARK)) await this.recreate();
    return rows.filter(({ _id }) => _id !== MARK);
  }

  /** An app's tests may empty the database between cases. In production a backup may be being restored, and nobody would have a second factor. */
  private async recreate(): Promise<void> {
    const problem = `${this.prefix}records has been dropped or emptied`;
    if (isProduction()) throw unavailable('A query', `${problem}. Restore it, or restart to begin afresh.`);
    await (this.recreating ??= this.setUp()
      .then(
        () => logger.warn(`${problem}, and was set up again.`),
        (error: unknown) => Promise.reject(unavailable('A query', error)),
      )
      .finally(() => (this.recreating = undefined)));
  }

  private async write<T>(work: (limits: Limits) => Promise<T>): Promise<T> {
    await this.ready();
    return this.db.write(work);
  }

  private upsert<T>(work: (limits: Limits) => Promise<T>): Promise<T> {
    return this.write((limits) => retryingRace(() => work(limits)));
  }

  private async deleteMany(kind: string, ids: readonly string[]): Promise<number> {
    let removed = 0;
    for (const chunk of chunksOf(ids, BATCH)) {
      const filter = { _id: { $in: chunk.map((id) => keyOf(kind, id)) }, ...alive() };
      removed += (await this.write((limits) => this.records.deleteMany(filter, limits))).deletedCount;
    }
    return removed;
  }

  /** The ids of one kind lie between "kind:" and "kind;". */
  private async *scan(kinds: readonly string[]): AsyncIterable<RecordKey[]> {
    const db = await this.database();
    for (const kind of kinds)
      for await (const ids of db.idsIn(`${this.prefix}records`, { $gt: `${kind}:`, $lt: `${kind};` }))
        yield ids.map((key) => ({ kind, id: String(key).slice(kind.length + 1) }));
  }

  private async serverTime(): Promise<number> {
    const db = await this.database();
    return Number((await db.read((limits) => db.native.command({ hello: 1 }, limits))).localTime);
  }
}

/** 0 if the collections have not been set up. */
export async function storedVersion(db: MongoDatabase, prefix: string): Promise<number> {
  const mark = await db.prepare((limits) =>
    db.collection<RecordRow>(`${prefix}records`).findOne({ _id: MARK }, limits),
  );
  return Number(mark?.v ?? 0);
}

/** Of two upserts that both find nothing, one fails as a duplicate. Its second try finds the other's document. */
function retryingRace<T>(upsert: () => Promise<T>): Promise<T> {
  return upsert().catch((error: unknown) => (isDuplicate(error) ? upsert() : Promise.reject(error)));
}

function toRow({ kind, owner, data, expiresAt }: StoreRecord): Omit<RecordRow, '_id'> {
  const purgeAt = expiresAt - Date.now() > FOREVER / 2 ? null : new Date(expiresAt);
  return { v: VERSION, ...(owner !== null && { owner: keyOf(kind, owner) }), data, expiresAt, purgeAt };
}

function toRecord({ _id, v, owner, data, expiresAt }: RecordRow): StoreRecord {
  // Not `null`: a record from a newer release must not read as a logout, or as no second factor.
  if (v > VERSION) throw unavailable('Reading a record', `it is of version ${v}. Upgrade nestjs-gatehouse.`);
  const start = _id.indexOf(':') + 1;
  return {
    kind: _id.slice(0, start - 1),
    id: _id.slice(start),
    owner: owner?.slice(start) ?? null,
    data,
    expiresAt: Number(expiresAt),
  };
}
