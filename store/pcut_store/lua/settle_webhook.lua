-- Records how a call went. With a pause, the next is due after it.
local stored, pause = get('webhook'), tonumber(ARGV[3])
local is_pending = stored and cjson.decode(stored).status == 'pending'
if is_pending then set('webhook', ARGV[2]) end
if is_pending and pause then
  redis.call('ZADD', webhooks, now + pause, id)
else
  redis.call('ZREM', webhooks, id)
end
