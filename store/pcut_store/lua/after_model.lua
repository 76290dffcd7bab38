-- Runs a model's script as `change`. Unless that only added a model or found none, a file has gone.
local answer = change()
if answer ~= 'created' and answer ~= 0 then
  local clock = redis.call('TIME')
  redis.call('ZADD', removals, clock[1] * 1000 + math.floor(clock[2] / 1000), 'latest')
end
return answer
