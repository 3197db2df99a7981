// A record is one string: "<expiresAt> <owner> <data>". The scripts judge expiry by the app's clock,
// as the other stores do, and give Redis a relative time to live, so its own clock may differ.

const READ_LIVE = `
local value = redis.call('GET', KEYS[1])
local expiresAt, data = string.match(value or '', '^(%d+) [^ ]* (.*)$')
local live = expiresAt ~= nil and tonumber(expiresAt) > tonumber(ARGV[1])
`;

/** now, value, ttl, mode, expected data */
export const WRITE = `${READ_LIVE}
if ARGV[4] == 'create' and live then return 0 end
if ARGV[4] == 'replace' and not (live and data == ARGV[5]) then return 0 end
redis.call('SET', KEYS[1], ARGV[2], 'PX', ARGV[3])
return 1`;

/** now. Gives the live record that it removed. */
export const DELETE = `${READ_LIVE}
redis.call('DEL', KEYS[1])
if live then return value end
return false`;

/** now, id, expiresAt, ttl. An entry and its set only ever live longer. */
export const INDEX = `
redis.call('ZREMRANGEBYSCORE', KEYS[1], '-inf', ARGV[1])
local score = redis.call('ZSCORE', KEYS[1], ARGV[2])
if not score or tonumber(score) < tonumber(ARGV[3]) then redis.call('ZADD', KEYS[1], ARGV[3], ARGV[2]) end
if redis.call('PTTL', KEYS[1]) < tonumber(ARGV[4]) then redis.call('PEXPIRE', KEYS[1], ARGV[4]) end
return 1`;

/** id, the expiresAt that it had. Spares an entry that a newer record has raised. */
export const UNINDEX = `
local score = redis.call('ZSCORE', KEYS[1], ARGV[1])
if score and tonumber(score) <= tonumber(ARGV[2]) then redis.call('ZREM', KEYS[1], ARGV[1]) end
return 1`;

export const LIST = `return redis.call('ZRANGE', KEYS[1], 0, -1)`;

/** now, expiresAt, ttl */
export const INCREMENT = `
local expiresAt = redis.call('HGET', KEYS[1], 'expiresAt')
if expiresAt and tonumber(expiresAt) > tonumber(ARGV[1]) then
  return { redis.call('HINCRBY', KEYS[1], 'count', 1), expiresAt }
end
redis.call('HSET', KEYS[1], 'count', 1, 'expiresAt', ARGV[2])
redis.call('PEXPIRE', KEYS[1], ARGV[3])
return { 1, ARGV[2] }`;

/** expiresAt */
export const DECREMENT = `
if redis.call('HGET', KEYS[1], 'expiresAt') ~= ARGV[1] then return 0 end
if redis.call('HINCRBY', KEYS[1], 'count', -1) <= 0 then redis.call('DEL', KEYS[1]) end
return 1`;
