-- Gives a name to a file that is already stored, in place of any earlier one.
local models, file, counters, file_prefix, removals = unpack(KEYS)
local name, record, bytes_field = ARGV[1], ARGV[2], ARGV[3]
local n_fields, most_models = tonumber(ARGV[4]), tonumber(ARGV[5])
local most_bytes = tonumber(ARGV[6]) -- Of all models. Empty if there is no limit.

local stored = redis.call('HGET', models, name)
local new, old = cjson.decode(record), stored and cjson.decode(stored)
if old and old.version == new.version then return 'replaced' end -- A repeat.
if redis.call('HLEN', file) ~= n_fields then return 'incomplete' end
if not old and redis.call('HLEN', models) >= most_models then return 'too_many' end
local growth = new.bytes - (old and old.bytes or 0)
local total = tonumber(redis.call('HGET', counters, bytes_field)) or 0
if most_bytes and growth > 0 and total + growth > most_bytes then return 'too_large' end

redis.call('PERSIST', file)
redis.call('HSET', models, name, record)
redis.call('HINCRBY', counters, bytes_field, growth)
redis.call('ZREM', removals, new.version)
if old then
  redis.call('UNLINK', file_prefix .. old.version)
  local clock = redis.call('TIME')
  redis.call('ZADD', removals, clock[1] * 1000 + math.floor(clock[2] / 1000), old.version)
end
return old and 'replaced' or 'created'
