-- Makes a job of values that are already stored. Answers {verdict, id, backlog}.
local listing, idempotency = ARGV[2], ARGV[3]
local max_active, n_fields = tonumber(ARGV[4]), tonumber(ARGV[5])
-- The bytes that will be left once this job has stored its results. Empty if there is no limit.
local spare = tonumber(ARGV[6])
local source_of = ARGV[7] -- The job whose table it shares, if any.
local destination = ARGV[8] -- Ends with a slash. Empty if the job writes nothing.

local first = idempotency ~= '' and redis.call('GET', idempotency)
if first then return {'repeated', first} end
if redis.call('SCARD', active) >= max_active then return {'queue_full', id} end
for _, other in ipairs(destination ~= '' and redis.call('SMEMBERS', active) or {}) do
  local taken = redis.call('HGET', job_key(other), 'destination')
  if taken and taken:sub(1, #destination) == destination:sub(1, #taken) then
    return {'destination_taken', id}
  end
end
if spare then
  for _, other in ipairs(redis.call('SMEMBERS', active)) do
    spare = spare - (tonumber(redis.call('HGET', job_key(other), 'reserved')) or 0)
  end
  if spare < 0 then return {'store_full', id} end
end
local n_stored = redis.call('HLEN', values) + redis.call('HLEN', intermediates)
if n_stored + redis.call('HLEN', job .. ':source') ~= n_fields then return {'incomplete', id} end
if source_of ~= '' then
  if redis.call('EXISTS', job_key(source_of) .. ':source') == 0 then return {'source_gone', id} end
  redis.call('SADD', job_key(source_of) .. ':sharers', id)
end

set('status', 'queued', 'created', now, 'listing', listing, unpack(ARGV, 9))
if destination ~= '' then set('destination', destination) end
if idempotency ~= '' then
  set('idempotency', idempotency)
  redis.call('SET', idempotency, id)
end
redis.call('PERSIST', values)
redis.call('PERSIST', intermediates)
redis.call('ZREM', removals, id)
settle_source(get('source_of'))
redis.call('SADD', active, id)
-- Places in the listing are unique, because they serve as cursors.
local newest = tonumber(redis.call('ZRANGE', listing, -1, -1, 'WITHSCORES')[2]) or 0
redis.call('ZADD', listing, math.max(now, newest + 1), id)
begin_stage(1)
count('accepted')
return {'created', id, backlog()}
