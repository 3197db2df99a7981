// A record is one string: "<expiresAt> <owner> <data>". The scripts judge expiry by the app's clock,
// as the other stores do, and give Redis a relative time to live, so its own clock may differ.
// Any of them may arrive twice: after a reconnect, ioredis sends again whatever had no answer.

/** Milliseconds. Longer than any caller waits for the answer to a command that was sent again. */
const RECEIPT_LIFETIME = 60_000;

/**
 * Makes a script take effect once. Its answer is kept under KEYS[2], the receipt, and a repeat gets
 * that answer. `body` gives text, or nil if it has changed nothing.
 */
const once = (body: string) => `
local kept = KEYS[2] and redis.call('GET', KEYS[2])
if kept then return kept end
local answer = (function() ${body} end)()
if answer and KEYS[2] then redis.pcall('SET', KEYS[2], answer, 'PX', ${RECEIPT_LIFETIME}) end
return answer or ''`;

/** A full Redis refuses a script only at its first write, and never a deletion. For scripts that add no record. */
const EVEN_IF_FULL = `if KEYS[2] then redis.call('DEL', KEYS[2]) end`;

const READ_LIVE = `
local value = redis.call('GET', KEYS[1])
local expiresAt, owner, data = string.match(value or '', '^(%d+) ([^ ]*) (.*)$')
local live = expiresAt ~= nil and tonumber(expiresAt) > tonumber(ARGV[1])
`;

export const GET = `return redis.call('GET', KEYS[1])`;

/** In seconds. */
export const TIME = `return redis.call('TIME')[1]`;

/** now, value, ttl, mode, expected data */
export const WRITE = once(`${READ_LIVE}
if ARGV[4] == 'create' and live then return end
if ARGV[4] == 'replace' then
  if not (live and data == ARGV[5]) then return end
  ${EVEN_IF_FULL}
end
redis.call('SET', KEYS[1], ARGV[2], 'PX', ARGV[3])
return '1'`);

/** now. Gives "<expiresAt> <owner> " of the live record that it removed. */
export const DELETE = once(`${READ_LIVE}
redis.call('DEL', KEYS[1])
if live then return expiresAt .. ' ' .. owner .. ' ' end`);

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

/** now, expiresAt, ttl. Gives "<count> <expiresAt>". */
export const INCREMENT = once(`
local expiresAt = redis.call('HGET', KEYS[1], 'expiresAt')
if expiresAt and tonumber(expiresAt) > tonumber(ARGV[1]) then
  return redis.call('HINCRBY', KEYS[1], 'count', 1) .. ' ' .. expiresAt
end
redis.call('HSET', KEYS[1], 'count', 1, 'expiresAt', ARGV[2])
redis.call('PEXPIRE', KEYS[1], ARGV[3])
return '1 ' .. ARGV[2]`);

const takeOneBack = (expiresAt: string) => `
if redis.call('HGET', KEYS[1], 'expiresAt') ~= ${expiresAt} then return end
${EVEN_IF_FULL}
if redis.call('HINCRBY', KEYS[1], 'count', -1) <= 0 then redis.call('DEL', KEYS[1]) end`;

/** expiresAt */
export const DECREMENT = once(`${takeOneBack('ARGV[1]')}
return '1'`);

/** With the receipt of an INCREMENT. Takes its count back if it has run, and keeps it from running if not. */
export const CANCEL_INCREMENT = `
if not KEYS[2] then return end
local expiresAt = string.match(redis.call('GET', KEYS[2]) or '', ' (%d+)$')
local function takeBack() ${takeOneBack('expiresAt')} end
if expiresAt then takeBack() end
redis.pcall('SET', KEYS[2], 'cancelled', 'PX', ${RECEIPT_LIFETIME})`;
