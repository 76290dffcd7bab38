-- Counts a batch as done, once. The last of a round begins the next; an outcome ends the job.
local index, holder, n_trips, further, status, outcome, keep_values = unpack(ARGV, 2)
local lease = held(index, holder)
if not lease or (lease.trips or 0) < tonumber(n_trips) then return false end
add_running_time(lease)
redis.call('HDEL', leases, index)
count('batches_finished')
if not get('wanted') then redis.call('HDEL', job, 'stalled') end

if status then
  end_job(status, outcome, keep_values == '1')
  return {0, 0}
end
if fail_if_overdue() then return false end
-- The two JSON lists are joined as text, since cjson would turn an empty list into an object.
if further ~= '[]' then set('stages', get('stages'):sub(1, -2) .. ',' .. further:sub(2)) end
local position = number('position')
local ends_round = redis.call('HINCRBY', job, 'unfinished', -1) == 0
if ends_round and number('held_back') == 0 then
  begin_stage(position + 1)
  announce()
else
  local stage = stage_at(position)
  if ends_round then begin_round(stage, #stage.units - number('held_back')) end
  redis.call('HINCRBY', job, 'finished_units', stage.units[index + 1])
  update_progress()
end
return backlog()
