import type { StoreRecord } from '../../contracts/auth-store.js';
import type { Copies, RecordKey } from '../../contracts/store-extras.js';
import type { RedisConnection } from './connection.js';

// When format 1's code deletes a record that has an owner, it also takes the id out of the owner's index. Redis
// evicts whole keys only. So a witness that was put into the index beside the id, and is found there alone, proves a deletion.

/** id, witness, expiresAt, ttl */
const ADD_WITNESS = `
redis.call('ZADD', KEYS[1], ARGV[3], ARGV[1], ARGV[3], ARGV[2])
if redis.call('PTTL', KEYS[1]) < tonumber(ARGV[4]) then redis.call('PEXPIRE', KEYS[1], ARGV[4]) end
return 1`;

/** id, witness */
const WAS_DELETED = `
return redis.call('ZSCORE', KEYS[1], ARGV[2]) and not redis.call('ZSCORE', KEYS[1], ARGV[1]) and 1 or 0`;

/** id, witness. Finding those of earlier lives means reading the whole index, which would block Redis if it is long. */
const REMOVE_WITNESSES = `
if redis.call('ZCARD', KEYS[1]) > 200 then return redis.call('ZREM', KEYS[1], ARGV[1], ARGV[2]) end
for _, member in ipairs(redis.call('ZRANGE', KEYS[1], 0, -1)) do
  if string.sub(member, 1, #ARGV[1] + 1) == ARGV[1] .. '~' then redis.call('ZREM', KEYS[1], member) end
end
return redis.call('ZREM', KEYS[1], ARGV[1])`;

/** Each goes with its id. An id that has no witness may be that of a record which is being written. */
const REMOVE_ALL_WITNESSES = `
for _, member in ipairs(redis.call('ZRANGE', KEYS[1], 0, -1)) do
  local id = string.match(member, '^(.*)~')
  if id then redis.call('ZREM', KEYS[1], id, member) end
end
return 1`;

/** now, value, ttl, expected data. No two values are alike, so finding its own means that it was sent twice. */
const WRITE = `
local value = redis.call('GET', KEYS[1])
if value == ARGV[2] then return 1 end
local expiresAt, data = string.match(value or '', '^(%d+) [^ ]* (.*)$')
if not expiresAt or tonumber(expiresAt) <= tonumber(ARGV[1]) then data = '' end
if data ~= ARGV[4] then return 0 end
redis.call('SET', KEYS[1], ARGV[2], 'PX', ARGV[3])
return 1`;

/** Copies in the keys that earlier releases read. A record without an owner gets its own id as one. */
export class RedisCopies implements Copies {
  constructor(
    private readonly redis: RedisConnection,
    private readonly prefix: string,
    /** Lists the owners' indexes, so the `id` of each key is an owner. */
    readonly scanWitnesses: (kinds: readonly string[]) => AsyncIterable<RecordKey[]>,
  ) {}

  /** Unlike the store's own, it leaves the index alone: putting the id back would hide a deletion. */
  async replace(record: StoreRecord, expectedData: string, life?: string): Promise<boolean> {
    const { id, owner, data, expiresAt } = record;
    const now = Date.now();
    const ttl = Math.max(1, expiresAt - now);
    if (life) await this.run(ADD_WITNESS, this.indexOf(record), id, `${id}~${life}`, expiresAt, ttl);
    const value = `${expiresAt} ${owner ?? id} ${data}`;
    return Number(await this.run(WRITE, this.keyOf(record), now, value, ttl, expectedData)) === 1;
  }

  async remove(record: StoreRecord, life: string): Promise<void> {
    await this.run(REMOVE_WITNESSES, this.indexOf(record), record.id, `${record.id}~${life}`);
    // Not by the store's own `delete`. If an older instance has put the witness back meanwhile, that would leave it alone in the index.
    await this.run(`return redis.call('DEL', KEYS[1])`, this.keyOf(record));
  }

  async wasDeleted(record: StoreRecord, life: string): Promise<boolean> {
    return Number(await this.run(WAS_DELETED, this.indexOf(record), record.id, `${record.id}~${life}`)) === 1;
  }

  async removeWitnesses(index: RecordKey): Promise<void> {
    await this.run(REMOVE_ALL_WITNESSES, this.indexOf({ ...index, owner: null }));
  }

  private run(script: string, key: string, ...args: (string | number)[]): Promise<unknown> {
    return this.redis.run({ script, key, args });
  }

  private keyOf({ kind, id }: StoreRecord): string {
    return `${this.prefix}v1:record:${kind}:${id}`;
  }

  private indexOf({ kind, id, owner }: Pick<StoreRecord, 'kind' | 'id' | 'owner'>): string {
    return `${this.prefix}v1:owner:${kind}:${owner ?? id}`;
  }
}
