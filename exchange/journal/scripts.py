"""The steps that must be atomic. A script does not roll back, so each checks everything before it writes."""

from exchange.journal.clock import LARGE_JUMP_MS

_NOW = (
    f"local LARGE_JUMP = {LARGE_JUMP_MS}"
    + """
local function real_ms()
  local time = redis.call('TIME')
  return time[1] * 1000 + math.floor(time[2] / 1000)
end
local function text(number) return string.format('%.0f', number) end
local function read_clock(key)
  local state = redis.call('HMGET', key, 'offset_ms', 'paused_at_ms', 'seen_ms', 'ahead_ms', 'moves')
  local clock = {system = real_ms() + (tonumber(state[1]) or 0), paused = tonumber(state[2]),
    seen = tonumber(state[3]), stored_ahead = tonumber(state[4]) or 0, ahead = 0, moves = state[5] or 0}
  clock.now = clock.paused or clock.system
  if not clock.paused and clock.seen and clock.system - clock.seen > LARGE_JUMP then
    clock.now, clock.ahead = clock.system - clock.stored_ahead, clock.stored_ahead
    clock.doubted = clock.now < clock.seen or clock.now - clock.seen > LARGE_JUMP
    if clock.doubted then clock.now = clock.seen end
    if clock.ahead > 0 then clock.ahead = clock.system - clock.now end
  end
  return clock
end
local function now_ms(key) return read_clock(key).now end
local function reading(clock) return {text(clock.now), clock.paused and 1 or 0, text(clock.ahead), clock.moves} end
"""
)
"""`seen_ms` is the latest time that a witness has passed. Far beyond it the venue's time stands still, until a witness
finds either that the time has gone by, or that the system's clock is `ahead_ms` ahead."""

NOW = _NOW + "return reading(read_clock(KEYS[1]))"
"""KEYS: clock."""

_KEEP_TIME = (
    _NOW
    + """
local function keep_time(key, expected)
  local clock = read_clock(key)
  if clock.paused then return reading(clock) end
  if clock.doubted then
    clock.now = math.max(tonumber(expected) or clock.system - clock.stored_ahead, clock.seen)
    local put_right_while_stopped = expected == '' and clock.system - clock.seen < clock.stored_ahead / 2
    if put_right_while_stopped or clock.system - clock.now <= LARGE_JUMP then clock.now = clock.system end
    clock.ahead = clock.system - clock.now
  end
  if not clock.seen or clock.now - clock.seen >= 1000 or clock.ahead ~= clock.stored_ahead then
    redis.call('HSET', key, 'seen_ms', text(math.max(clock.now, clock.seen or 0)), 'ahead_ms', text(clock.ahead))
  end
  return reading(clock)
end
"""
)

KEEP_TIME = _KEEP_TIME + "return keep_time(KEYS[1], ARGV[1])"
"""KEYS: clock. ARGV: the time that the witness expects, or nothing if it has just started."""

CONFIRM_JUMP = (
    _NOW
    + """
local clock = read_clock(KEYS[1])
if clock.ahead == 0 or math.abs(clock.ahead - tonumber(ARGV[1])) > LARGE_JUMP then return 0 end
redis.call('HSET', KEYS[1], 'seen_ms', text(clock.system), 'ahead_ms', 0)
return 1
"""
)
"""KEYS: clock. ARGV: the jump that staff were shown."""

CHANGE_GUARDS = (
    _NOW
    + r"""
if (redis.call('HGET', KEYS[1], ARGV[1]) or '') ~= ARGV[2] then return false end
local armed = {}
for at = 5, #ARGV, 3 do
  local action, entry = ARGV[at], ARGV[at + 1]
  local subject = string.match(entry, '^[^\n]*')
  local first, last = '[' .. subject .. '\n', '(' .. subject .. '\v'
  if action == 'arm' then
    local latest = redis.call('ZREVRANGEBYLEX', KEYS[2], last, first, 'LIMIT', 0, 1)[1]
    local rank = math.max(real_ms(), latest and string.match(latest, '\n(%d+)') + 1 or 0)
    entry = string.format('%s\n%016.0f\n%s', subject, rank, ARGV[1])
    armed[#armed + 1] = entry
  end
  if action == 'arm' or action == 'restore' then redis.call('ZADD', KEYS[2], 0, entry)
  else redis.call('ZREM', KEYS[2], entry) end
  if action == 'fire' and not redis.call('ZRANGEBYLEX', KEYS[2], '(' .. entry, last, 'LIMIT', 0, 1)[1] then
    redis.call('XADD', KEYS[3], '*', 'format', ARGV[4], 'time_ms', text(now_ms(KEYS[4])), 'requests', ARGV[at + 2])
  end
end
if ARGV[3] == '' then redis.call('HDEL', KEYS[1], ARGV[1]) else redis.call('HSET', KEYS[1], ARGV[1], ARGV[3]) end
return armed
"""
)
"""KEYS: holders, guards, commands, clock. ARGV: holder, its last beat, its next, format, and then each change's action,
entry and cancellation. The cancellation is queued in the step that finds no later guard, so it runs before any order
that follows one."""

SET_CLOCK = (
    _NOW
    + """
local target = ARGV[3] == 'any' and tonumber(ARGV[1]) or math.max(tonumber(ARGV[1]), now_ms(KEYS[1]))
local paused = ARGV[2] == 'pause' or (ARGV[2] == 'keep' and redis.call('HEXISTS', KEYS[1], 'paused_at_ms') == 1)
redis.call('HSET', KEYS[1], 'offset_ms', text(target - real_ms()), 'seen_ms', text(target), 'ahead_ms', 0)
redis.call('HINCRBY', KEYS[1], 'moves', 1)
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

_HISTORY = """
local function field(entry, wanted)
  for at = 1, #entry[2], 2 do if entry[2][at] == wanted then return entry[2][at + 1] end end
end
-- The mark of the batch that ends with that command: false if none does, nil if it has left Redis.
local function mark_at(events, tip, sequence)
  local latest = redis.call('HMGET', tip, 'sequence', 'mark')
  if latest[1] == sequence then return latest[2] end
  local entry = redis.call('XREVRANGE', events, sequence .. '-0', '-', 'COUNT', 1)[1]
  if not entry then return nil end
  return entry[1] == sequence .. '-0' and (field(entry, 'stamp') or field(entry, 'cursor'))
end
local function agrees(found, mark) return found == nil or mark == '' or found == mark end
"""
"""`tip` spares reading the last batch. A journal without it, or with one that is out of date, is read instead."""

HOLDS = (
    _HISTORY
    + """
if tonumber(ARGV[1]) > tonumber(redis.call('GET', KEYS[1]) or 0) then return 0 end
return agrees(mark_at(KEYS[2], KEYS[3], ARGV[1]), ARGV[2]) and 1 or 0
"""
)
"""KEYS: head, events, tip. ARGV: a sequence, and the mark of the batch that ended with it."""

_FENCE = (
    _HISTORY
    + """
local function may_write(tip, mark, overtime)
  local holder = redis.call('GET', KEYS[1])
  if holder and holder ~= ARGV[1] and not overtime then
    -- A clock that steps back would lengthen a dead worker's lease by as much.
    redis.call('PEXPIRE', KEYS[1], ARGV[2], 'LT')
    return false
  end
  if (redis.call('GET', KEYS[2]) or '0') ~= ARGV[3] then return false end
  local found = mark_at(KEYS[3], tip, ARGV[3])
  return agrees(found, mark), found
end
"""
)

HOLD_LEASE = (
    _FENCE
    + """
if not may_write(KEYS[4], ARGV[4]) then return 0 end
redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2])
return 1
"""
)
"""KEYS: lease, head, events, tip. ARGV: worker, lease length, the sequence that the worker has reached, its mark."""

COMMIT = (
    _FENCE
    + """
local allowed, follows = may_write(KEYS[5], ARGV[10], ARGV[12] == '1')
if not allowed then return 0 end
if ARGV[13] ~= '' then
  local entry = redis.call('XRANGE', KEYS[4], ARGV[6], ARGV[6])[1]
  local begins = entry and (field(entry, 'time_ms') or '') .. ' ' .. string.sub(field(entry, 'requests') or '', 1, 200)
  if begins ~= ARGV[13] then return 0 end
end
redis.call('XADD', KEYS[3], ARGV[4] .. '-0', 'format', ARGV[5], 'after', ARGV[3], 'cursor', ARGV[6],
  'records', ARGV[7], 'events', ARGV[8], 'edition', ARGV[9], 'stamp', ARGV[11], 'follows', follows or '')
redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2])
redis.call('SET', KEYS[2], ARGV[4])
redis.call('HSET', KEYS[5], 'sequence', ARGV[4], 'mark', ARGV[11])
redis.call('XTRIM', KEYS[4], 'MINID', ARGV[6])
return 1
"""
)
"""KEYS: lease, head, events, commands, tip. ARGV: worker, lease length, old and new sequence, format, cursor, records,
events, edition, old and new mark, overtime, and how the command entry at the cursor begins."""

SAVE_SNAPSHOT = (
    _HISTORY
    + """
local sequence = tonumber(ARGV[2])
if sequence < tonumber(redis.call('HGET', KEYS[1], 'sequence') or 0) then return end
if sequence > tonumber(redis.call('GET', KEYS[2]) or 0) then return end
if not agrees(mark_at(KEYS[3], KEYS[4], ARGV[2]), ARGV[6]) then return end
redis.call('HSET', KEYS[1], 'format', ARGV[1], 'sequence', ARGV[2], 'cursor', ARGV[3], 'time_ms', ARGV[4],
  'data', ARGV[5], 'mark', ARGV[6])
"""
)
"""KEYS: snapshot, head, events, tip. ARGV: format, sequence, cursor, time, data, mark. A late writer never puts an
older one back, nor one of a history that was lost."""

CURSOR_OF = """
local entry = redis.call('XRANGE', KEYS[1], ARGV[1], ARGV[1])[1]
for at, name in ipairs(entry and entry[2] or {}) do if name == 'cursor' then return entry[2][at + 1] end end
"""
"""KEYS: events. ARGV: a batch's id."""

STATUS = (
    _KEEP_TIME
    + _HISTORY
    + """
local head = redis.call('GET', KEYS[5]) or '0'
local same = head ~= ARGV[1] or agrees(mark_at(KEYS[6], KEYS[7], head), ARGV[2])
return {keep_time(KEYS[1], ARGV[3]), redis.call('EXISTS', KEYS[2]),
  redis.call('HGETALL', KEYS[3]), redis.call('GET', KEYS[4]) or '0', head, same and 1 or 0}
"""
)
"""KEYS: clock, lease, readers, access, head, events, tip. ARGV: the sequence that the asker has reached, its mark,
and the time that it expects."""

RELEASE_LEASE = "if redis.call('GET', KEYS[1]) == ARGV[1] then redis.call('DEL', KEYS[1]) end"
"""KEYS: lease. ARGV: worker."""
