-- Takes one destination that is due to be cleaned, and puts off its next turn. Answers {entry, now}.
local outputs, pause = KEYS[1], tonumber(ARGV[1])
local clock = redis.call('TIME')
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)
local entry = redis.call('ZRANGE', outputs, '-inf', now, 'BYSCORE', 'LIMIT', 0, 1)[1]
if not entry then return false end
-- One that keeps failing is tried ever less often.
redis.call('ZADD', outputs, now + math.max(pause, (now - cjson.decode(entry).ended) / 10), entry)
return {entry, now}
