-- Gives a name to a file that is already stored. The one that had it becomes an earlier version.
local models, versions, file, counters, file_prefix, removals = unpack(KEYS)
local name, record, bytes_field = ARGV[1], ARGV[2], ARGV[3]
local n_fields, most_models, most_earlier = tonumber(ARGV[4]), tonumber(ARGV[5]), tonumber(ARGV[6])
local most_bytes = tonumber(ARGV[7]) -- Of all models. Empty if there is no limit.

local stored, new = redis.call('HGET', models, name), cjson.decode(record)
local earlier = redis.call('LRANGE', versions, 0, -1) -- The longest out of use comes first.
if stored then table.insert(earlier, stored) end
for at, one in ipairs(earlier) do
  earlier[at] = cjson.decode(one)
  if earlier[at].version == new.version then return 'replaced' end -- A repeat.
end
if redis.call('HLEN', file) ~= n_fields then return 'incomplete' end
if not stored and redis.call('HLEN', models) >= most_models then return 'too_many' end

local total = tonumber(redis.call('HGET', counters, bytes_field)) or 0
local growth, n_dropped = new.bytes, 0
local function is_too_large() return most_bytes and growth > 0 and total + growth > most_bytes end
while n_dropped < #earlier and (#earlier - n_dropped > most_earlier or is_too_large()) do
  n_dropped = n_dropped + 1
  growth = growth - earlier[n_dropped].bytes
end
if is_too_large() then return 'too_large' end

redis.call('PERSIST', file)
redis.call('HSET', models, name, record)
redis.call('HINCRBY', counters, bytes_field, growth)
redis.call('ZREM', removals, new.version)
if stored then redis.call('RPUSH', versions, stored) end
local clock = redis.call('TIME')
for at = 1, n_dropped do
  redis.call('LPOP', versions)
  redis.call('UNLINK', file_prefix .. earlier[at].version)
  redis.call('ZADD', removals, clock[1] * 1000 + math.floor(clock[2] / 1000), earlier[at].version)
end
return stored and 'replaced' or 'created'
