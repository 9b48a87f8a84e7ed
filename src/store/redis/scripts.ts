// Each script is one atomic step. All the keys that one touches share a hash tag, for Redis Cluster.

const keepSince = `redis.call('SET', KEYS[1], since, 'EX', 86400)`

// KEYS[1] holds the second since which Redis remembers every used event. It is lost together with them,
// and then starts again from ARGV[1].
export const claim = `
  local since = redis.call('GET', KEYS[1])
  if not since then
    since = ARGV[1]
    ${keepSince}
  end
  if tonumber(ARGV[2]) < tonumber(since) then return 'forgotten' end
  return redis.call('SET', KEYS[2], 1, 'PX', ARGV[3], 'NX') and 'claimed' or 'replayed'`

export const count = `
  local count = redis.call('INCR', KEYS[1])
  if count == 1 then redis.call('PEXPIRE', KEYS[1], ARGV[1]) end
  return {count, redis.call('PTTL', KEYS[1])}`

// Keeps that same key alive. It writes, because a Redis that is full or read-only still answers PING.
export const probe = `
  local since = redis.call('GET', KEYS[1]) or ARGV[1]
  ${keepSince}
  return tonumber(since)`

export const swapSigner = `
  local previous = redis.call('GET', KEYS[1])
  redis.call('SET', KEYS[1], ARGV[1], 'PX', 5000)
  return previous`

// A pubkey's key lists its session ids, oldest first. That key, ":" and an id hold a session.
// The SET comes first: a full Redis refuses a script only at its first write.
export const openSession = `
  local list, sid, record, life, cap = KEYS[1], ARGV[1], ARGV[2], tonumber(ARGV[3]), tonumber(ARGV[4])
  redis.call('SET', KEYS[2], record, 'PX', ARGV[3])
  if redis.call('RPUSH', list, sid) > cap then
    for _, other in ipairs(redis.call('LRANGE', list, 0, -1)) do
      if redis.call('EXISTS', list .. ':' .. other) == 0 then redis.call('LREM', list, 1, other) end
    end
    while redis.call('LLEN', list) > cap do redis.call('DEL', list .. ':' .. redis.call('LPOP', list)) end
  end
  if redis.call('PTTL', list) < life then redis.call('PEXPIRE', list, ARGV[3]) end`

export const readSession = `return redis.call('GET', KEYS[2])`

export const replaceSession = `
  if redis.call('GET', KEYS[2]) ~= ARGV[1] then return 0 end
  redis.call('SET', KEYS[2], ARGV[2], 'KEEPTTL')
  return 1`

export const endSession = `
  redis.call('DEL', KEYS[2])
  redis.call('LREM', KEYS[1], 1, ARGV[1])`

export const endAllSessions = `
  for _, sid in ipairs(redis.call('LRANGE', KEYS[1], 0, -1)) do redis.call('DEL', KEYS[1] .. ':' .. sid) end
  redis.call('DEL', KEYS[1])`
