// Each script is one atomic step. It touches only the keys that it is given, which share a hash tag on a cluster.

const keepSince = `redis.call('SET', KEYS[1], since, 'EX', 86400)`

const counting = (key: string, window: string): string => `
  local count = redis.call('INCR', ${key})
  if count == 1 then redis.call('PEXPIRE', ${key}, ${window}) end
  return {count, redis.call('PTTL', ${key})}`

export const count = counting('KEYS[1]', 'ARGV[1]')

// KEYS[1] holds the second since which Redis remembers every used event. It is lost together with them,
// and then starts again from ARGV[1].
const refuseForgotten = `
  local since = redis.call('GET', KEYS[1])
  if not since then
    since = ARGV[1]
    ${keepSince}
  end
  if tonumber(ARGV[2]) < tonumber(since) then return 'forgotten' end`

// KEYS[3] is one part of the id in KEYS[2]. A 1 there means that the whole event was used, which covers all parts.
export const claimPart = `${refuseForgotten}
  if redis.call('GET', KEYS[2]) == '1' or not redis.call('SET', KEYS[3], 1, 'PX', ARGV[3], 'NX') then return 'replayed' end
  redis.call('SET', KEYS[2], 'parts', 'PX', ARGV[3])
  return 'claimed'`

// KEYS[3] is a counter, and is given only where Redis has no shards.
export const claim = `${refuseForgotten}
  if not redis.call('SET', KEYS[2], 1, 'PX', ARGV[3], 'NX') then return 'replayed' end
  if not KEYS[3] then return 'claimed' end
  ${counting('KEYS[3]', 'ARGV[4]')}`

// A Redis that is full or read-only still answers PING, so this tries a write that changes nothing.
// From version 7, Redis also tells whether the user may run each of the commands in ARGV. From 8.6 it does so
// only for a number of arguments that the command takes, so each number is tried.
export const trial = `
  redis.call('SET', KEYS[1], 1, 'XX')
  for _, command in ipairs(rawget(redis, 'acl_check_cmd') and ARGV or {}) do
    for count = 3, 0, -1 do
      local fits, isAllowed = pcall(redis.acl_check_cmd, command, unpack({KEYS[1], KEYS[1], KEYS[1]}, 1, count))
      if fits and not isAllowed then return redis.error_reply('NOPERM ' .. command) end
      if fits then break end
    end
  end`

export const swapSigner = `
  local previous = redis.call('GET', KEYS[1])
  redis.call('SET', KEYS[1], ARGV[1], 'PX', 5000)
  return previous`

// KEYS[1] lists a pubkey's session ids, oldest first, and KEYS[2] is the session. KEYS[3], if given, is a login
// that must still be there. The SET is the first write, the only one at which a full Redis refuses a script.
export const openSession = `
  if KEYS[3] and redis.call('PTTL', KEYS[3]) == -2 then return 0 end
  redis.call('SET', KEYS[2], ARGV[2], 'PX', ARGV[3])
  local length = redis.call('RPUSH', KEYS[1], ARGV[1])
  if redis.call('PTTL', KEYS[1]) < tonumber(ARGV[3]) then redis.call('PEXPIRE', KEYS[1], ARGV[3]) end
  return length`

export const readLists = `return {redis.call('LRANGE', KEYS[1], 0, -1), redis.call('LRANGE', KEYS[2], 0, -1)}`

export const replaceRecord = `
  if (redis.call('GET', KEYS[1]) or '') ~= ARGV[1] then return 0 end
  redis.call('SET', KEYS[1], ARGV[2], 'PX', ARGV[3])
  return 1`

export const removeRecord = `redis.call('DEL', KEYS[1])`

export const replaceSession = `
  if redis.call('GET', KEYS[1]) ~= ARGV[1] then return 0 end
  redis.call('SET', KEYS[1], ARGV[2], 'KEEPTTL')
  return 1`

// KEYS[1] is the list. Each of ARGV is an entry in it, whose session is the next of KEYS.
export const endSessions = `
  local ended = 0
  for index, entry in ipairs(ARGV) do
    ended = ended + redis.call('DEL', KEYS[index + 1])
    redis.call('LREM', KEYS[1], 1, entry)
  end
  return ended`

// The index of unlisted keys' sessions is sorted by their expiry, on Redis's own clock.
const now = `
  local time = redis.call('TIME')
  local now = time[1] * 1000 + time[2] / 1000`

export const time = `${now}
  return now`

// Keeps the key of "claim" alive. If it lies ahead of both ARGV[2] and Redis's own time, a fast clock wrote it.
export const probe = `${now}
local since = redis.call('GET', KEYS[1]) or ARGV[1]
local present = math.max(tonumber(ARGV[2]), math.floor(now / 1000))
if tonumber(since) > present + 2 then since = present end
${keepSince}
return tonumber(since)`

export const addUnlisted = `${now}
  redis.call('ZADD', KEYS[1], now + ARGV[2], ARGV[1])
  redis.call('ZREMRANGEBYSCORE', KEYS[1], 0, now)
  if redis.call('PTTL', KEYS[1]) < tonumber(ARGV[2]) then redis.call('PEXPIRE', KEYS[1], ARGV[2]) end
  return redis.call('ZCARD', KEYS[1])`

export const removeUnlisted = `for _, member in ipairs(ARGV) do redis.call('ZREM', KEYS[1], member) end`

export const unlistedCount = `${now}
  return redis.call('ZCOUNT', KEYS[1], now, '+inf')`

// One that outlives a new session (ARGV[3]) is from before SESSION_TTL was lowered, so it goes first.
export const takeOldest = `${now}
  local count = math.min(redis.call('ZCARD', KEYS[1]) - ARGV[1], tonumber(ARGV[2]))
  if count <= 0 then return {} end
  local taken = redis.call('ZRANGEBYSCORE', KEYS[1], now + ARGV[3] + 1000, '+inf', 'LIMIT', 0, count)
  if #taken == 0 then taken = redis.call('ZRANGEBYSCORE', KEYS[1], 0, '+inf', 'LIMIT', 0, count) end
  redis.call('ZREM', KEYS[1], unpack(taken))
  return taken`

export const newestUnlisted = `
  local skipped = math.max(0, redis.call('ZCARD', KEYS[1]) - ARGV[1])
  return redis.call('ZRANGEBYSCORE', KEYS[1], 0, '+inf', 'LIMIT', skipped, ARGV[1])`

// KEYS[1] is the roster and KEYS[2] its stamp. Either can be deleted or evicted without the other.
const rosterStamp = `
  local stamp = redis.call('PTTL', KEYS[1]) == -2 and '' or redis.call('GET', KEYS[2]) or 'lost'`

export const readRosterStamp = `${rosterStamp}
  return stamp`

export const replaceRoster = `${rosterStamp}
  if stamp ~= ARGV[1] then return 0 end
  redis.call('SET', KEYS[1], ARGV[3])
  redis.call('SET', KEYS[2], ARGV[2])
  return 1`

// KEYS[2] is the last place that was given, and KEYS[3] the first. Places start from the time, so they go on growing
// even if all three keys are lost.
export const appendToQueue = `${now}
local last = redis.call('GET', KEYS[2])
local before = math.max(tonumber(last or 0), math.floor(now * 1000))
local function place(offset) return string.format('%.0f', before + offset) end
for index = 2, #ARGV do redis.call('ZADD', KEYS[1], place(index - 1), place(index - 1) .. ' ' .. ARGV[index]) end
redis.call('SET', KEYS[2], place(#ARGV - 1), 'PX', ARGV[1])
if not last then redis.call('SET', KEYS[3], place(1)) end
redis.call('PEXPIRE', KEYS[3], ARGV[1])
redis.call('PEXPIRE', KEYS[1], ARGV[1])
return place(1)`

export const readQueue = `return {
  redis.call('ZCARD', KEYS[1]), redis.call('GET', KEYS[2]) or '0', redis.call('GET', KEYS[3]) or '0',
  redis.call('ZRANGEBYSCORE', KEYS[1], '(' .. ARGV[1], '+inf', 'LIMIT', 0, ARGV[2])}`

export const removeFromQueue = `for _, place in ipairs(ARGV) do redis.call('ZREMRANGEBYSCORE', KEYS[1], place, place) end`
