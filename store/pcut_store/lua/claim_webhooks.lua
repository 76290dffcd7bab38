-- Calls that fall due join their owner's line, so that one owner's backlog is in nobody else's way.
-- Takes from each line what its owner has room for. Answers a list of {owner, id}.
local webhooks, owners, line_prefix, job_prefix = unpack(KEYS)
local most, lease, under_way = tonumber(ARGV[1]), tonumber(ARGV[2]), cjson.decode(ARGV[3])
local clock = redis.call('TIME')
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)

for _, id in ipairs(redis.call('ZRANGE', webhooks, '-inf', now, 'BYSCORE', 'LIMIT', 0, 1000)) do
  redis.call('ZREM', webhooks, id)
  local owner = redis.call('HGET', job_prefix .. id, 'owner')
  if owner then
    redis.call('RPUSH', line_prefix .. owner, id)
    redis.call('SADD', owners, owner)
  end
end

local claimed = {}
for _, owner in ipairs(redis.call('SMEMBERS', owners)) do
  for _ = 1, most - (under_way[owner] or 0) do
    local id = redis.call('LPOP', line_prefix .. owner)
    if not id then break end
    redis.call('ZADD', webhooks, now + lease, id)
    table.insert(claimed, {owner, id})
  end
  if redis.call('LLEN', line_prefix .. owner) == 0 then redis.call('SREM', owners, owner) end
end
return claimed
