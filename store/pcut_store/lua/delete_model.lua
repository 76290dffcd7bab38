local models, counters, file_prefix, removals = unpack(KEYS)
local stored = redis.call('HGET', models, ARGV[1])
if not stored then return 0 end
local old = cjson.decode(stored)
redis.call('HDEL', models, ARGV[1])
redis.call('HINCRBY', counters, ARGV[2], -old.bytes)
redis.call('UNLINK', file_prefix .. old.version)
local clock = redis.call('TIME')
redis.call('ZADD', removals, clock[1] * 1000 + math.floor(clock[2] / 1000), old.version)
return 1
