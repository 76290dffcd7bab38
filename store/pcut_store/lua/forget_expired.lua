-- Takes jobs that Redis has expired off their listings.
local expiring, removals = unpack(KEYS)
local clock = redis.call('TIME')
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)
for _, entry in ipairs(redis.call('ZRANGE', expiring, '-inf', now - 1, 'BYSCORE', 'LIMIT', 0, 1000)) do
  redis.call('ZREM', string.match(entry, '(%S+) (%S+)'))
  redis.call('ZREM', expiring, entry)
  redis.call('ZADD', removals, now - 1, 'latest')
end
