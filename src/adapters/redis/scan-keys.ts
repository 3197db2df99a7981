import type { RecordKey } from '../../contracts/store-extras.js';
import type { Commands } from './client.js';
import type { RedisConnection } from './connection.js';
import { tagOfSlot } from './slots.js';

/** cursor, the start of the keys, kinds. Gives the next cursor, then "kind:id" for each key of those kinds. */
const SCAN = `
local page = redis.call('SCAN', ARGV[1], 'MATCH', string.gsub(ARGV[2], '[%*%?%[%]\\\\]', '\\\\%0') .. '*', 'COUNT', 2000)
local wanted, found = {}, { page[1] }
for index = 3, #ARGV do wanted[ARGV[index]] = true end
for _, key in ipairs(page[2]) do
  local rest = string.sub(key, #ARGV[2] + 1)
  if wanted[string.match(rest, '^[^:]*')] then found[#found + 1] = rest end
end
return found`;

/** Lists records, or the owners' indexes of them, a page at a time, on each primary of a cluster in turn. */
export async function* scanKeys(
  redis: RedisConnection,
  client: Commands,
  prefix: string,
  family: 'record' | 'owner',
  kinds: readonly string[],
): AsyncIterable<RecordKey[]> {
  // A cluster's client knows the slots only once it has connected.
  await redis.run({ script: 'return 1', key: prefix });
  // The script does not touch its key, which only leads it to the right server.
  const keys = client.slotOfEachPrimary()?.map((slot) => prefix + tagOfSlot(slot)) ?? [prefix];
  for (const key of keys) {
    let cursor = '0';
    do {
      const args = [cursor, `${client.keyPrefix}${prefix}v1:${family}:`, ...kinds];
      const [next, ...found] = (await redis.run({ script: SCAN, key, args })) as string[];
      cursor = next!;
      yield found.map((one) => ({
        kind: one.slice(0, one.indexOf(':')),
        id: one.slice(one.indexOf(':') + 1),
      }));
    } while (cursor !== '0');
  }
}
