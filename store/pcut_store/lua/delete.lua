local listing = get('listing')
if not listing then return end
stop_work()
redis.call('ZREM', listing, id)
redis.call('ZREM', expiring, listing .. ' ' .. id)
redis.call('ZREM', webhooks, id)
local first = get('source_of') or id
redis.call('UNLINK', values, get('idempotency') or values, job)
settle_source(first)
note_removal()
