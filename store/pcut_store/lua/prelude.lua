-- Shared by every script. Times are milliseconds on Redis's clock, so hosts need not agree.
local job, values, intermediates, waiting, leases, active, expiring, workers, counters, changes,
  rq_job_prefix, quick_queue, long_queue, webhooks, removals, outputs = unpack(KEYS)
local id = ARGV[1]
local clock = redis.call('TIME')
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)

local function get(field) return redis.call('HGET', job, field) end
local function number(field) return tonumber(get(field)) or 0 end
local function set(...) redis.call('HSET', job, ...) end
local function count(event) redis.call('HINCRBY', counters, event, 1) end
-- The user may have no channels. Those who wait then poll.
local function announce() redis.pcall('PUBLISH', changes, id) end
-- Has the API take what this script removes off the disk too.
local function note_removal() redis.call('ZADD', removals, now, 'latest') end
local function job_key(other) return string.sub(job, 1, #job - #id) .. other end
local function is_active() return redis.call('SISMEMBER', active, id) == 1 end
local function stage_at(position) return cjson.decode(get('stages'))[position] end

-- Lets a stage's batches run, from this one up to the next barrier.
local function begin_round(stage, first)
  local stop = #stage.units
  for _, barrier in ipairs(stage.barriers or {}) do
    if barrier > first then stop = math.min(stop, barrier) end
  end
  for index = first, stop - 1 do redis.call('RPUSH', waiting, index) end
  set('unfinished', stop - first, 'held_back', #stage.units - stop)
end

local function begin_stage(position)
  local stage, total = stage_at(position), 0
  for _, units in ipairs(stage.units) do total = total + units end
  set('position', position, 'stage', stage.name, 'finished_units', 0, 'done', 0, 'total', total)
  begin_round(stage, 0)
end

-- How many RQ jobs should be queued for this job, and whether in the quick queue.
local function backlog()
  if get('wanted') then return {0, 0} end
  local alive = math.max(1, redis.call('ZCOUNT', workers, now, '+inf'))
  local turns = math.min(redis.call('LLEN', waiting), alive)
  if turns > number('turns') then set('turns', turns) end
  return {turns, number('spent') < number('quick_for') and 1 or 0}
end

-- No batch is claimed while the job wants room in Redis.
local function stall(wanted)
  set('wanted', wanted, 'refused', now, 'stalled', get('stalled') or now)
end

-- The batch's lease, if this holder still has it.
local function held(index, holder)
  local stored = redis.call('HGET', leases, index)
  local lease = stored and cjson.decode(stored)
  return lease and lease.holder == holder and lease
end

-- Running time counts only while a worker reports, so neither queueing nor an outage uses it up.
local function add_running_time(lease)
  local elapsed = math.max(0, math.min(now - number('touched'), lease.length))
  redis.call('HINCRBY', job, 'spent', elapsed)
  redis.call('HINCRBY', job, 'time:' .. get('stage'), elapsed)
  set('touched', now)
end

-- Progress never steps back, even when a batch is begun again.
local function update_progress()
  local done = number('finished_units')
  for _, lease in ipairs(redis.call('HVALS', leases)) do done = done + cjson.decode(lease).done end
  if done > number('done') then
    set('done', math.min(done, number('total')))
    announce()
  end
end

local function stop_work(has_succeeded)
  if is_active() and get('output') then -- A worker removes what the job should not leave there.
    local left = {job = id, output = get('output'), is_whole = has_succeeded or false, ended = now}
    redis.call('ZADD', outputs, now, cjson.encode(left))
  end
  for turn = 0, number('turns') - 1 do
    local turn_id = id .. '-' .. turn
    redis.call('LREM', quick_queue, 0, turn_id)
    redis.call('LREM', long_queue, 0, turn_id)
    redis.call('DEL', rq_job_prefix .. turn_id)
  end
  redis.call('UNLINK', intermediates, waiting, leases)
  redis.call('SREM', active, id)
  announce()
end

-- A table lasts as long as the values of any job that has it: the one that it was sent with, and
-- those refined from that, which are its sharers.
local function settle_source(first)
  local source, sharers = job_key(first) .. ':source', job_key(first) .. ':sharers'
  local last = 0
  local users = redis.call('SMEMBERS', sharers)
  table.insert(users, first)
  for _, user in ipairs(users) do
    local key = job_key(user)
    if redis.call('EXISTS', key .. ':values') == 1 then
      local finished = redis.call('HGET', key, 'finished')
      last = math.max(last, finished and finished + redis.call('HGET', key, 'keep_for') or math.huge)
    else
      redis.call('SREM', sharers, user)
    end
  end
  for _, key in ipairs({source, sharers}) do
    if last == 0 then redis.call('UNLINK', key)
    elseif last == math.huge then redis.call('PERSIST', key)
    else redis.call('PEXPIREAT', key, last) end
  end
end

-- All that is left of the job expires in the same millisecond.
local function end_job(status, outcome, keep_values)
  stop_work(status == 'succeeded')
  if not keep_values then
    redis.call('UNLINK', values)
    note_removal()
  end
  set('status', status, 'finished', now, 'outcome', outcome)
  local expiry = now + number('keep_for')
  redis.call('ZADD', expiring, expiry, get('listing') .. ' ' .. id)
  for _, key in ipairs({values, get('idempotency') or values, job}) do
    redis.call('PEXPIREAT', key, expiry)
  end
  settle_source(get('source_of') or id)
  if get('webhook') then redis.call('ZADD', webhooks, now, id) end
  count(status)
end

local function fail(code, detail)
  end_job('failed', cjson.encode({error = {code = code, detail = detail}}), false)
end

local function fail_if_overdue()
  if number('spent') <= number('may_run_for') then return false end
  fail('limit_exceeded', 'The job ran for more than ' .. number('may_run_for') / 1000 ..
    ' s, the limit set by PCUT_MAX_JOB_SECONDS. Use a smaller grid or table, or raise the limit.')
  return true
end
