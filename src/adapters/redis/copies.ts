import type { AuthStore, StoreRecord } from '../../contracts/auth-store.js';
import type { Absence, Copies, StoreExtras } from '../../contracts/store-extras.js';
import type { Commands } from './client.js';
import type { RedisConnection } from './connection.js';
import { scanRecords } from './scan-records.js';

// When the first release deletes a record that has an owner, it also takes the id out of the owner's index. Redis
// evicts whole keys only. So a witness that we put into the index beside the id, and find there alone, proves a deletion.

/** id, witness, expiresAt, ttl */
const ADD_WITNESS = `
redis.call('ZADD', KEYS[1], ARGV[3], ARGV[1], ARGV[3], ARGV[2])
if redis.call('PTTL', KEYS[1]) < tonumber(ARGV[4]) then redis.call('PEXPIRE', KEYS[1], ARGV[4]) end
return 1`;

/** id, witness */
const EXPLAIN = `
if not redis.call('ZSCORE', KEYS[1], ARGV[2]) then return 'lost' end
return redis.call('ZSCORE', KEYS[1], ARGV[1]) and 'unsure' or 'deleted'`;

/** id, witness. Finding those of earlier lives means reading the whole index, which would block Redis if it is long. */
const REMOVE_WITNESSES = `
if redis.call('ZCARD', KEYS[1]) > 200 then return redis.call('ZREM', KEYS[1], ARGV[1], ARGV[2]) end
for _, member in ipairs(redis.call('ZRANGE', KEYS[1], 0, -1)) do
  if string.sub(member, 1, #ARGV[1] + 1) == ARGV[1] .. '~' then redis.call('ZREM', KEYS[1], member) end
end
return redis.call('ZREM', KEYS[1], ARGV[1])`;

/** now, value, ttl, expected data or ''. No two values are alike, so finding its own means that it was sent twice. */
const WRITE = `
local value = redis.call('GET', KEYS[1])
if value == ARGV[2] then return 1 end
local expiresAt, data = string.match(value or '', '^(%d+) [^ ]* (.*)$')
if not expiresAt or tonumber(expiresAt) <= tonumber(ARGV[1]) then data = '' end
if data ~= ARGV[4] then return 0 end
redis.call('SET', KEYS[1], ARGV[2], 'PX', ARGV[3])
return 1`;

/** Copies in the keys that the first release reads. A record without an owner gets its own id as one. */
class RedisCopies implements Copies {
  constructor(
    private readonly store: AuthStore,
    private readonly redis: RedisConnection,
    private readonly prefix: string,
  ) {}

  create(record: StoreRecord, life: string): Promise<boolean> {
    return this.replace(record, '', life);
  }

  /** Unlike the store's own, it leaves the index alone: putting the id back would hide a deletion. */
  async replace(record: StoreRecord, expectedData: string, life?: string): Promise<boolean> {
    const { kind, id, owner, data, expiresAt } = record;
    const now = Date.now();
    const ttl = Math.max(1, expiresAt - now);
    if (life) await this.run(ADD_WITNESS, this.indexOf(record), id, `${id}~${life}`, expiresAt, ttl);
    const [key, value] = [`${this.prefix}v1:record:${kind}:${id}`, `${expiresAt} ${owner ?? id} ${data}`];
    return Number(await this.run(WRITE, key, now, value, ttl, expectedData)) === 1;
  }

  async remove(record: StoreRecord, life: string): Promise<void> {
    await this.run(REMOVE_WITNESSES, this.indexOf(record), record.id, `${record.id}~${life}`);
    await this.store.delete(record.kind, record.id);
  }

  async explainAbsence(record: StoreRecord, life: string): Promise<Absence> {
    const answer = await this.run(EXPLAIN, this.indexOf(record), record.id, `${record.id}~${life}`);
    return String(answer) as Absence;
  }

  private run(script: string, key: string, ...args: (string | number)[]): Promise<unknown> {
    return this.redis.run({ script, key, args });
  }

  private indexOf({ kind, id, owner }: StoreRecord): string {
    return `${this.prefix}v1:owner:${kind}:${owner ?? id}`;
  }
}

export function redisExtras(
  store: AuthStore,
  redis: RedisConnection,
  client: Commands,
  prefix: string,
): StoreExtras {
  return {
    copies: new RedisCopies(store, redis, prefix),
    scan: (kinds) => scanRecords(redis, client, prefix, kinds),
  };
}
