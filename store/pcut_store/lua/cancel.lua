-- A job that has already ended stays as it is.
if get('status') == 'queued' or get('status') == 'running' then end_job('canceled', '{}', false) end
