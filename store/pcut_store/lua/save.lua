-- Stores (hash, field, bytes) triples for a batch. Without the lease it writes nothing, so a late
-- worker cannot revive a deleted job.
local index, holder, trip = ARGV[2], ARGV[3], tonumber(ARGV[4])
local lease = held(index, holder)
-- Trips are counted, because a failover can lose one that was answered.
if not lease or (lease.trips or 0) < trip then return 0 end
local added = 0
for at = 5, #ARGV, 3 do
  added = added + redis.call('HSET', ARGV[at], ARGV[at + 1], ARGV[at + 2]) * #ARGV[at + 2]
end
lease.trips = trip + 1
redis.call('HSET', leases, index, cjson.encode(lease))
set('reserved', math.max(0, number('reserved') - added))
return 1
