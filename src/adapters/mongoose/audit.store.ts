import type { mongo } from 'mongoose';
import type { AuditRecord, AuditSelection, AuditStore } from '../../contracts/audit-store.js';
import { messageOf, misconfigured, unavailable } from '../../support/errors.js';
import type { MongoDatabase } from './database.js';
import { isDuplicate, isMissingCollection } from './server-errors.js';

const VERSION = 1;
const PRUNE_BATCH = 1000;

const INDEXES: mongo.IndexDescription[] = [
  { name: 'tenant', key: { tenant: 1, at: 1 } },
  { name: 'owner', key: { tenant: 1, owner: 1, at: 1 } },
  { name: 'actor', key: { tenant: 1, actor: 1, at: 1 } },
  { name: 'time', key: { at: 1 } },
];

type EntryRow = AuditRecord & { _id: string; v: number };

/** The audit log in a collection. It has no TTL index, so that a change of `retention` applies to the old entries too. */
export class MongoAuditStore implements AuditStore {
  constructor(
    private readonly db: MongoDatabase,
    private readonly name: string,
  ) {}

  async start(): Promise<void> {
    const { db, name } = this;
    const indexes = await db
      .prepare((limits) => this.entries.listIndexes(limits).toArray())
      .catch((error: unknown) => (isMissingCollection(error) ? [] : this.refuse(error)));
    if (INDEXES.every((ours) => indexes.some((one: { name: string }) => one.name === ours.name))) return;
    const first = await db.prepare((limits) => this.entries.findOne({}, limits));
    if (first && first._id !== `${first.tenant}:${first.at}`)
      throw misconfigured('audit.table', `would be ${name}, which holds something else. Give another name.`);
    await db
      .prepare((limits) => this.entries.createIndexes(INDEXES, limits))
      .catch((error) => this.refuse(error));
  }

  add({ tenant, at, owner, actor, data, source }: AuditRecord): Promise<boolean> {
    const row = { _id: `${tenant}:${at}`, v: VERSION, tenant, at, owner, actor, data, source };
    return this.db.write((limits) =>
      this.entries.insertOne(row, limits).then(
        () => true,
        (error: unknown) => (isDuplicate(error) ? false : Promise.reject(error)),
      ),
    );
  }

  async list({
    tenant,
    owner,
    actor,
    after,
    before = Infinity,
    limit,
  }: AuditSelection): Promise<AuditRecord[]> {
    const filter = {
      tenant,
      ...(owner !== undefined && { owner }),
      ...(actor !== undefined && { actor }),
      at: { $gt: after, $lt: before },
    };
    const rows = await this.db.read((limits) =>
      this.entries.find(filter, { ...limits, sort: { at: -1 }, limit, projection: { _id: 0 } }).toArray(),
    );
    return rows.map(({ v, ...record }) => {
      if (v <= VERSION) return { ...record, at: Number(record.at) };
      throw unavailable('Reading the audit log', `an entry is of version ${v}. Upgrade nestjs-gatehouse.`);
    });
  }

  async forget(tenant: string, user: string): Promise<void> {
    await this.db.write((limits) => this.entries.deleteMany({ tenant, owner: user }, limits));
    await this.db.write((limits) =>
      this.entries.updateMany({ tenant, actor: user }, { $set: { actor: null, source: null } }, limits),
    );
  }

  async prune(upTo: number): Promise<number> {
    const oldest = { sort: { at: 1 }, limit: PRUNE_BATCH, projection: { _id: 1 } } as const;
    const rows = await this.db.read((limits) =>
      this.entries.find({ at: { $lte: upTo } }, { ...limits, ...oldest }).toArray(),
    );
    if (rows.length === 0) return 0;
    const filter = { _id: { $in: rows.map(({ _id }) => _id) } };
    return (await this.db.write((limits) => this.entries.deleteMany(filter, limits))).deletedCount;
  }

  private get entries(): mongo.Collection<EntryRow> {
    return this.db.collection(this.name);
  }

  private refuse(error: unknown): never {
    throw misconfigured(
      'audit',
      `needs the collection ${this.name}, which could not be set up (${messageOf(error)}). That needs a server that takes writes, and the role "readWrite".`,
    );
  }
}
