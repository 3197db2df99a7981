import { batched } from '../../support/batch.js';
import { parseDuration, type Duration } from '../../support/duration.js';
import { unavailable } from '../../support/errors.js';
import { assertKnownOptions } from '../../support/options.js';
import { AuthStore, type StoreCounter, type StoreRecord } from '../auth-store.js';
import { RedisConnection, type RedisClient } from './connection.js';
import * as scripts from './scripts.js';

export interface RedisStoreOptions {
  client: RedisClient;
  /** Of every key. Default `'auth:'`. */
  prefix?: string;
  /** How long a command may take before the request gets 503. Default 2 seconds. */
  timeout?: Duration;
}

class RedisStore extends AuthStore {
  // Commands of one turn leave in one write, and share one timer.
  private readonly read = batched((keys: string[]) => this.redis.getEach(keys));

  constructor(
    private readonly redis: RedisConnection,
    private readonly prefix: string,
  ) {
    super();
  }

  async get(kind: string, id: string): Promise<StoreRecord | null> {
    const value = await this.read(this.recordKey(kind, id));
    if (value === null) return null;
    const record = parse(kind, id, value as string);
    return record.expiresAt > Date.now() ? record : null;
  }

  async list(kind: string, owner: string): Promise<StoreRecord[]> {
    const ids = (await this.redis.run(scripts.LIST, this.indexKey(kind, owner))) as string[];
    const records = await Promise.all(ids.map((id) => this.get(kind, id)));
    return records.filter((record): record is StoreRecord => record?.owner === owner);
  }

  create(record: StoreRecord): Promise<boolean> {
    return this.write(record, 'create');
  }

  async put(record: StoreRecord): Promise<void> {
    await this.write(record, 'put');
  }

  replace(record: StoreRecord, expectedData: string): Promise<boolean> {
    return this.write(record, 'replace', expectedData);
  }

  async delete(kind: string, id: string): Promise<boolean> {
    const value = await this.redis.run(scripts.DELETE, this.recordKey(kind, id), Date.now());
    if (typeof value !== 'string') return false;
    const { owner, expiresAt } = parse(kind, id, value);
    // Only tidying: the record is gone, and `list` skips an entry without one.
    if (owner)
      await this.redis.run(scripts.UNINDEX, this.indexKey(kind, owner), id, expiresAt).catch(() => undefined);
    return true;
  }

  async increment(key: string, window: number): Promise<StoreCounter> {
    const now = Date.now();
    const reply = await this.redis.run(scripts.INCREMENT, this.counterKey(key), now, now + window, window);
    const [count, expiresAt] = reply as [number, string];
    return { count: Number(count), expiresAt: Number(expiresAt) };
  }

  async decrement(key: string, expiresAt: number): Promise<void> {
    await this.redis.run(scripts.DECREMENT, this.counterKey(key), expiresAt);
  }

  private async write(
    record: StoreRecord,
    mode: 'create' | 'put' | 'replace',
    expectedData = '',
  ): Promise<boolean> {
    const { kind, id, owner, data, expiresAt } = record;
    const now = Date.now();
    const ttl = Math.max(1, expiresAt - now);
    // The index comes first: after a crash between the two, no login exists that a revocation cannot find.
    if (owner) await this.redis.run(scripts.INDEX, this.indexKey(kind, owner), now, id, expiresAt, ttl);
    const value = `${expiresAt} ${owner ?? ''} ${data}`;
    return (
      Number(
        await this.redis.run(scripts.WRITE, this.recordKey(kind, id), now, value, ttl, mode, expectedData),
      ) === 1
    );
  }

  private recordKey(kind: string, id: string): string {
    return `${this.prefix}v1:record:${kind}:${id}`;
  }

  private indexKey(kind: string, owner: string): string {
    return `${this.prefix}v1:owner:${kind}:${owner}`;
  }

  private counterKey(key: string): string {
    return `${this.prefix}v1:counter:${key}`;
  }
}

function parse(kind: string, id: string, value: string): StoreRecord {
  const ownerStart = value.indexOf(' ') + 1;
  const dataStart = value.indexOf(' ', ownerStart) + 1;
  const expiresAt = Number(value.slice(0, ownerStart));
  if (!dataStart || !expiresAt) throw unavailable(`Reading a "${kind}" record`, 'it is damaged');
  return {
    kind,
    id,
    owner: value.slice(ownerStart, dataStart - 1) || null,
    data: value.slice(dataStart),
    expiresAt,
  };
}

export function redisStore(options: RedisStoreOptions): AuthStore {
  assertKnownOptions('store', options, ['client', 'prefix', 'timeout']);
  const timeout = parseDuration(options.timeout ?? '2s', 'store.timeout');
  return new RedisStore(new RedisConnection(options.client, timeout), options.prefix ?? 'auth:');
}
