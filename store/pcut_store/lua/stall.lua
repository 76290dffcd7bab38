-- Hands back a batch whose results Redis has no room for. Recovery says when the job goes on.
local index, holder, wanted = ARGV[2], ARGV[3], tonumber(ARGV[4])
if not held(index, holder) then return end
redis.call('HDEL', leases, index)
redis.call('LPUSH', waiting, index)
stall(wanted)
