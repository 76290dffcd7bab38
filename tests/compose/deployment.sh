# What the image and the Compose files promise an operator. Sourced by run.sh.
# shellcheck shell=bash

test_every_container_turns_healthy() {
    same "$(containers | wc -l)" 4
    for container in $(containers); do wait_until "$PATIENCE" is_healthy "$container"; done
}

test_no_process_runs_as_root() {
    for container in $(containers api) $(containers worker); do
        users=$(docker exec "$container" sh -c 'grep -hs ^Uid: /proc/[0-9]*/status; true')
        same "$(cut -f2 <<<"$users" | sort -u)" 10001
        writable=$(docker exec "$container" find /opt ! -type l -writable)
        same "$writable" ""
    done
}

test_only_the_api_is_published_and_only_on_loopback() {
    same "$(containers | xargs -n 1 docker port)" "8000/tcp -> ${URL#http://}"
    contains "$URL" //127.0.0.1:
}

test_redis_needs_a_password_although_none_was_set() {
    contains "$(docker exec "$(containers redis)" env -u REDISCLI_AUTH redis-cli ping)" NOAUTH
    same "$(redis ping)" PONG
}

# files_with TEXT   Those on Redis's volume.
files_with() { docker exec "$(containers redis)" sh -c "grep -rl '$1' /data; true"; }
is_off_the_disk() { same "$(files_with "$1")" ""; }

test_a_deleted_table_leaves_the_volume() {
    sed '1s/x0/confidential/' "$scratch/small.csv" >"$scratch/marked.csv"
    submit "$scratch/marked.csv" n_clusters=2
    contains "$(files_with confidential)" appendonly
    expect 204 "$job" --request DELETE
    wait_until 60 is_off_the_disk confidential
}

test_containers_start_with_their_kernels_compiled() {
    clusters_the_small_table
    for container in $(containers api) $(containers worker); do
        contains "$(docker exec "$container" find /var/cache/pcut -type f)" .nbc
        compiled_since=$(docker diff "$container" | sed -n '/\.nb[ci]$/p')
        same "$compiled_since" ""
    done
}

test_without_keys_a_foreign_page_is_refused() {
    expect_problem 403 forbidden_origin /jobs --header 'Origin: https://elsewhere.example'
}

test_a_backup_restores_jobs_to_an_empty_volume() {
    clusters_the_small_table
    # shellcheck disable=SC2016
    compose exec -T redis sh -c 'export REDISCLI_AUTH=${REDISCLI_AUTH:-$(cat /data/password)}
        cd /tmp && redis-cli --rdb copy >&2 && cat copy && rm copy' >"$scratch/jobs.rdb"
    compose down --volumes
    compose run --rm -T --user redis redis sh -c 'cat > /data/appendonly.aof' <"$scratch/jobs.rdb"
    up 2
    same "$(labels)" "$SMALL_LABELS"
    clusters_the_small_table
}

test_a_key_is_needed_and_sees_only_its_own_jobs() {
    configure PCUT_API_KEYS=first-key,second-key
    up 2
    expect_problem 401 unauthorized /jobs --data-binary "@$scratch/small.csv"
    KEY=wrong-key expect_problem 401 unauthorized /jobs
    KEY=first-key clusters_the_small_table
    KEY=second-key expect_problem 404 job_not_found "$job/labels"
    KEY=second-key expect 200 /jobs
    same "$(json 'it["jobs"]')" "[]"
    wait_until "$PATIENCE" is_healthy "$(containers api)"
}

# gzipped_ones ROWS COLUMNS
gzipped_ones() {
    "$PYTHON" -IS -c 'import sys, zlib
rows, columns = map(int, sys.argv[1:])
packer, block = zlib.compressobj(1, wbits=31), (b"1," * (columns - 1) + b"1\n") * 1000
for _ in range(rows // 1000):
    sys.stdout.buffer.write(packer.compress(block))
sys.stdout.buffer.write(packer.flush())' "$@"
}

# refused_for_memory STATUS PATH [CURL OPTION]...
refused_for_memory() {
    expect_problem "$1" limit_exceeded "${@:2}"
    contains "$(json 'it["detail"]')" PCUT_MAX_MEMORY_BYTES
}

test_under_a_memory_cap_large_requests_are_refused_and_nothing_is_killed() {
    configure PCUT_CONTAINER_MEMORY=768m
    up 2
    same "$(inspect "$(containers api)" '{{.HostConfig.Memory}}')" $((768 << 20))

    truncate --size 1G "$scratch/huge"
    refused_for_memory 413 /jobs --request POST --upload-file "$scratch/huge"
    refused_for_memory 413 /jobs --request POST --upload-file - <"$scratch/huge"
    gzipped_ones 5000000 100 >"$scratch/unpacks-to-1-GB.gz"
    refused_for_memory 422 /jobs --data-binary "@$scratch/unpacks-to-1-GB.gz"
    gzipped_ones 1000000 100 >"$scratch/too-many-cells.gz"
    refused_for_memory 422 /jobs --data-binary "@$scratch/too-many-cells.gz"

    clusters_the_small_table
    for container in $(containers api) $(containers worker); do
        same "$(inspect "$container" '{{.RestartCount}}')" 0
        # The kernel's count, in either version of control groups, includes child processes.
        same "$(docker exec "$container" sh -c 'cd /sys/fs/cgroup
            cat memory.events memory/memory.oom_control 2>&1 | grep "^oom_kill "')" "oom_kill 0"
    done
}

test_redis_is_not_published_without_a_password() {
    configure COMPOSE_FILE=docker-compose.yml:docker-compose.hosts.yml \
        PCUT_REDIS_PUBLISH=127.0.0.1:6379
    contains "$(compose config 2>&1)" "needs a password"
}

test_a_worker_outside_the_stack_joins_with_the_password() {
    local address password=PCUT_REDIS_PASSWORD=0123456789abcdef
    address=127.0.0.1:$(free_port)
    configure COMPOSE_FILE=docker-compose.yml:docker-compose.hosts.yml \
        "PCUT_REDIS_PUBLISH=$address" "$password"
    compose up --detach --no-build --scale worker=0
    wait_until "$PATIENCE" is_healthy "$(containers redis)"
    wait_until "$PATIENCE" expect_problem 503 no_workers /readyz
    contains "$(docker exec "$(containers redis)" env -u REDISCLI_AUTH redis-cli ping)" NOAUTH
    submit "$scratch/small.csv" n_clusters=2

    # Off the stack's network, it can only come in by the published port, as another host would.
    echo 'services: {worker: {network_mode: host}}' >"$scratch/outside.yml"
    printf '%s\n' "COMPOSE_FILE=docker-compose.yml:$scratch/outside.yml" \
        "PCUT_REDIS_ADDRESS=$address" "$password" PCUT_WORKERS=1 >"$scratch/outside.env"
    compose_with "$scratch/outside.env" up --detach --no-build --no-deps worker
    wait_for_success
    same "$(labels)" "$SMALL_LABELS"
}
