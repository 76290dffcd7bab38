-- ARGV: pairs of a field and a name. An empty name takes it back. A job that is gone stays gone.
if not get('status') then return 0 end
for at = 2, #ARGV, 2 do
  if ARGV[at + 1] == '' then redis.call('HDEL', job, ARGV[at]) else set(ARGV[at], ARGV[at + 1]) end
end
return 1
