-- A write that changes nothing. A replica that has it also has every earlier write.
redis.call('HINCRBY', counters, 'accepted', 0)
