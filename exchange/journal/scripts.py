"""The steps that must be atomic. A script does not roll back, so each checks everything before it writes."""

_NOW = """
local function real_ms()
  local time = redis.call('TIME')
  return time[1] * 1000 + math.floor(time[2] / 1000)
end
local function now_ms(clock)
  local state = redis.call('HMGET', clock, 'offset_ms', 'paused_at_ms')
  return tonumber(state[2]) or real_ms() + (tonumber(state[1]) or 0)
end
local function text(number) return string.format('%.0f', number) end
"""

NOW = _NOW + "return {text(now_ms(KEYS[1])), redis.call('HEXISTS', KEYS[1], 'paused_at_ms')}"
"""KEYS: clock."""

SET_CLOCK = (
    _NOW
    + """
local target = ARGV[3] == 'any' and tonumber(ARGV[1]) or math.max(tonumber(ARGV[1]), now_ms(KEYS[1]))
local paused = ARGV[2] == 'pause' or (ARGV[2] == 'keep' and redis.call('HEXISTS', KEYS[1], 'paused_at_ms') == 1)
redis.call('HSET', KEYS[1], 'offset_ms', text(target - real_ms()))
if paused then redis.call('HSET', KEYS[1], 'paused_at_ms', text(target))
else redis.call('HDEL', KEYS[1], 'paused_at_ms') end
return text(target)
"""
)
"""KEYS: clock. ARGV: time, pause | run | keep, any | forward."""

APPEND = (
    _NOW
    + """
if KEYS[3] and redis.call('EXISTS', KEYS[3]) == 1 then return 0 end
redis.call('XADD', KEYS[1], '*', 'format', ARGV[1], 'time_ms', text(now_ms(KEYS[2])), 'requests', ARGV[2])
if KEYS[3] then redis.call('SET', KEYS[3], 1, 'EX', 90 * 86400) end
return 1
"""
)
"""KEYS: commands, clock, and optionally a mark that lets it happen once only. ARGV: format, requests."""

_FENCE = """
local holder = redis.call('GET', KEYS[1])
if (holder and holder ~= ARGV[1]) or (redis.call('GET', KEYS[2]) or '0') ~= ARGV[3] then return 0 end
redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2])
"""

HOLD_LEASE = _FENCE + "return 1"
"""KEYS: lease, head. ARGV: worker, lease length, the sequence that the worker has reached."""

COMMIT = (
    _FENCE
    + """
redis.call('XADD', KEYS[3], ARGV[4] .. '-0', 'format', ARGV[5],
  'after', ARGV[3], 'cursor', ARGV[6], 'records', ARGV[7], 'events', ARGV[8], 'edition', ARGV[9])
redis.call('SET', KEYS[2], ARGV[4])
redis.call('XTRIM', KEYS[4], 'MINID', ARGV[6])
return 1
"""
)
"""As HOLD_LEASE, then KEYS: events, commands. ARGV: new sequence, format, cursor, records, events, edition."""

SAVE_SNAPSHOT = """
local sequence = tonumber(ARGV[2])
if sequence < tonumber(redis.call('HGET', KEYS[1], 'sequence') or 0) then return end
if sequence > tonumber(redis.call('GET', KEYS[2]) or 0) then return end
redis.call('HSET', KEYS[1], 'format', ARGV[1], 'sequence', ARGV[2], 'cursor', ARGV[3], 'time_ms', ARGV[4],
  'data', ARGV[5])
"""
"""KEYS: snapshot, head. ARGV: format, sequence, cursor, time, data. A late writer never puts an older one back."""

CURSOR_OF = """
local entry = redis.call('XRANGE', KEYS[1], ARGV[1], ARGV[1])[1]
for at, name in ipairs(entry and entry[2] or {}) do if name == 'cursor' then return entry[2][at + 1] end end
"""
"""KEYS: events. ARGV: a batch's id."""

STATUS = (
    _NOW
    + """
return {text(now_ms(KEYS[1])), redis.call('HEXISTS', KEYS[1], 'paused_at_ms'), redis.call('EXISTS', KEYS[2]),
  redis.call('HGETALL', KEYS[3]), redis.call('GET', KEYS[4]) or '0', redis.call('GET', KEYS[5]) or '0'}
"""
)
"""KEYS: clock, lease, readers, access, head."""

RELEASE_LEASE = "if redis.call('GET', KEYS[1]) == ARGV[1] then redis.call('DEL', KEYS[1]) end"
"""KEYS: lease. ARGV: worker."""
