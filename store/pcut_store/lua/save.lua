-- Stores (hash, field, bytes) triples for a batch. Without the lease it writes nothing, so a late
-- worker cannot revive a deleted job.
if not held(ARGV[2], ARGV[3]) then return 0 end
local added = 0
for at = 4, #ARGV, 3 do
  added = added + redis.call('HSET', ARGV[at], ARGV[at + 1], ARGV[at + 2]) * #ARGV[at + 2]
end
set('reserved', math.max(0, number('reserved') - added))
return 1
