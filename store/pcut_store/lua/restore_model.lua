-- An earlier version and the current one change places. Returns the record that is then current.
local models, versions = unpack(KEYS)
local name, version = ARGV[1], ARGV[2]
local current = redis.call('HGET', models, name)
if not current or cjson.decode(current).version == version then return current end
for _, record in ipairs(redis.call('LRANGE', versions, 0, -1)) do
  if cjson.decode(record).version == version then
    redis.call('HSET', models, name, record)
    redis.call('LREM', versions, 1, record)
    redis.call('RPUSH', versions, current)
    return record
  end
end
return current
