import { batched } from '../../support/batch.js';
import { parseDuration, type Duration } from '../../support/duration.js';
import { unavailable } from '../../support/errors.js';
import { mapFew } from '../../support/map-few.js';
import { assertKnownOptions } from '../../support/options.js';
import { randomToken } from '../../support/secrets.js';
import { AuthStore, type StoreCounter, type StoreRecord } from '../../contracts/auth-store.js';
import type { StoreExtras } from '../../contracts/store-extras.js';
import { commandsOf, type RedisClient } from './client.js';
import { RedisConnection, type Call } from './connection.js';
import { RedisCopies } from './copies.js';
import { scanKeys } from './scan-keys.js';
import * as scripts from './scripts.js';
import { tagBeside } from './slots.js';

export interface RedisStoreOptions {
  client: RedisClient;
  /** Of every key. Default `'auth:'`. */
  prefix?: string;
  /** How long a command may take before the request gets 503. Default 2 seconds. */
  timeout?: Duration;
}

/** For a long list: enough commands to fill a round trip, and few enough that other requests do not queue behind them. */
const AT_ONCE = 100;

class RedisStore extends AuthStore {
  // Commands of one turn leave in one write, and share one timer.
  private readonly read = batched(async (keys: string[]) => this.redis.getEach(keys));

  constructor(
    private readonly redis: RedisConnection,
    private readonly prefix: string,
    private readonly clientPrefix: string,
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
    const ids = (await this.redis.run({ script: scripts.LIST, key: this.indexKey(kind, owner) })) as string[];
    const records = await mapFew(ids, (id) => this.get(kind, id), AT_ONCE);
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
    const removed = await this.redis.run(this.once(scripts.DELETE, this.recordKey(kind, id), Date.now()));
    if (!removed) return false;
    const { owner, expiresAt } = parse(kind, id, removed as string);
    if (!owner) return true;
    // Only tidying: the record is gone, and `list` skips an entry without one.
    const tidy = { script: scripts.UNINDEX, key: this.indexKey(kind, owner), args: [id, expiresAt] };
    await this.redis.run(tidy).catch(() => undefined);
    return true;
  }

  async increment(key: string, window: number): Promise<StoreCounter> {
    const now = Date.now();
    const call = this.once(scripts.INCREMENT, this.counterKey(key), now, now + window, window);
    // A count that lands after we gave up has no attempt behind it, and would lock an honest user out.
    const reply = await this.redis.run(call, { ...call, script: scripts.CANCEL_INCREMENT });
    const [count, expiresAt] = (reply as string).split(' ');
    return { count: Number(count), expiresAt: Number(expiresAt) };
  }

  async decrement(key: string, expiresAt: number): Promise<void> {
    const call = this.once(scripts.DECREMENT, this.counterKey(key), expiresAt);
    try {
      await this.redis.run(call);
    } catch (error) {
      // The count is still owed to the user, and the receipt keeps it from being given back twice.
      this.redis.sendInBackground(call);
      throw error;
    }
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
    if (owner) {
      const args = [now, id, expiresAt, ttl];
      await this.redis.run({ script: scripts.INDEX, key: this.indexKey(kind, owner), args });
    }
    const value = `${expiresAt} ${owner ?? ''} ${data}`;
    const call = this.once(scripts.WRITE, this.recordKey(kind, id), now, value, ttl, mode, expectedData);
    return (await this.redis.run(call)) === '1';
  }

  /** A call that takes effect once, however often it is sent. */
  private once(script: string, key: string, ...args: (string | number)[]): Call {
    // A prefix with a hash tag of its own puts both keys into that tag's slot.
    const receipt = `${this.prefix}v1:receipt:${tagBeside(this.clientPrefix + key)}${randomToken(12)}`;
    return { script, key, receipt, args };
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
  const client = commandsOf(options.client);
  const [redis, prefix] = [new RedisConnection(client, timeout), options.prefix ?? 'auth:'];
  const store = new RedisStore(redis, prefix, client.keyPrefix);
  const gatehouseExtras: StoreExtras = {
    medium: 'redis',
    sharesReads: () => true,
    copies: new RedisCopies(redis, prefix, (kinds) => scanKeys(redis, client, prefix, 'owner', kinds)),
    scan: (kinds) => scanKeys(redis, client, prefix, 'record', kinds),
    deleteMany: async (kind, ids) =>
      (await mapFew(ids, (id) => store.delete(kind, id), AT_ONCE)).filter(Boolean).length,
    time: async () => Number(await redis.run({ script: scripts.TIME, key: prefix })) * 1000,
  };
  return Object.assign(store, { gatehouseExtras });
}
