-- Lets a stalled job go on once Redis has room, and fails it if no deletion could make enough.
-- `free` is in bytes, or empty if Redis does not tell. Answers 1 if the job failed.
local free, patience = tonumber(ARGV[2]), tonumber(ARGV[3])
if not is_active() then return 0 end
-- Past its limit, Redis does not even let RQ hand out a turn.
if free and free <= 0 and not get('wanted') and redis.call('HLEN', leases) == 0 then stall(0) end
local wanted = tonumber(get('wanted'))
if not wanted then return 0 end

-- Jobs that are stalled too do not count, or they would wait for each other for ever.
local function others_hold(bytes)
  local others = redis.call('ZRANGE', expiring, 0, 999)
  if #others == 1000 then return true end
  for _, other in ipairs(redis.call('SMEMBERS', active)) do
    if not redis.call('HGET', job_key(other), 'wanted') then table.insert(others, other) end
  end
  for _, entry in ipairs(others) do
    local key = job_key(string.match(entry, '%S+$'))
    for _, part in ipairs({':values', ':work', ':source'}) do
      local size = redis.pcall('MEMORY', 'USAGE', key .. part, 'SAMPLES', 0)
      if type(size) == 'table' then return true end -- It is denied, so we cannot tell.
      bytes = bytes - (size or 0)
    end
    if bytes <= 0 then return true end
  end
  return false
end

-- Where only trying tells, it tries ever less often, and only a fresh refusal fails the job.
local waited = now - number('stalled')
local pause = math.max(5000, math.min(number('refused') - number('stalled'), 60000))
local since_refusal = now - number('refused')
if free and free > wanted or not free and since_refusal > pause then
  redis.call('HDEL', job, 'wanted')
elseif wanted > 0 and waited >= patience and (free or since_refusal < 5000)
  and not others_hold(wanted - (free or 0)) then
  fail('store_full', 'The job store has no room for the results of the ' .. get('stage') ..
    ' stage, and deleting the other jobs would not make enough. Raise PCUT_REDIS_MAX_BYTES ' ..
    '(with your own Redis, its maxmemory), or send a smaller table.')
  return 1
end
return 0
