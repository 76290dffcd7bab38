local models, versions, counters, file_prefix, removals = unpack(KEYS)
local stored = redis.call('HGET', models, ARGV[1])
if not stored then return 0 end
local records, clock = redis.call('LRANGE', versions, 0, -1), redis.call('TIME')
table.insert(records, stored)
redis.call('HDEL', models, ARGV[1])
redis.call('UNLINK', versions)
for _, record in ipairs(records) do
  local old = cjson.decode(record)
  redis.call('HINCRBY', counters, ARGV[2], -old.bytes)
  redis.call('UNLINK', file_prefix .. old.version)
  redis.call('ZADD', removals, clock[1] * 1000 + math.floor(clock[2] / 1000), old.version)
end
return 1
