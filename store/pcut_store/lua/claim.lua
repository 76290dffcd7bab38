-- Leases the next waiting batch. Answers nothing if the job has ended, else {backlog, stage, index}.
local holder, length, format = ARGV[2], tonumber(ARGV[3]), tonumber(ARGV[4])
if not is_active() then return false end
if number('format') > format or get('wanted') then return {{0, 0}} end
-- An earlier release listed other batches, so its job starts again, with one that lists today's.
if number('format') < format then
  redis.call('DEL', waiting, leases)
  set('format', format, 'stages', '[{"name":"restart","units":[1],"barriers":[]}]')
  begin_stage(1)
end
local index = redis.call('LPOP', waiting)
if not index then return {{0, 0}} end

if redis.call('HLEN', leases) == 0 then set('touched', now) end
local lease = {holder = holder, length = length, deadline = now + length, done = 0}
redis.call('HSET', leases, index, cjson.encode(lease))
if get('status') == 'queued' then
  set('status', 'running', 'started', now)
  announce()
end
count('batches_started')
return {backlog(), get('stage'), index}
