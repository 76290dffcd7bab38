# Starting, watching and removing the containers. Sourced by run.sh.
# shellcheck shell=bash

PROJECT=pcut-test-$$
# Generous, because it only bounds a failure.
PATIENCE=180

if docker compose version >/dev/null 2>&1; then
    COMPOSE=(docker compose)
else
    COMPOSE=(docker-compose)
fi

# compose_with ENV_FILE ARGUMENT...   Says nothing on standard error unless it fails.
compose_with() {
    "${COMPOSE[@]}" --project-name "$PROJECT" --env-file "$@" 2>"$scratch/compose.log" ||
        fail "Compose failed at '${*:2}': $(tail -n 30 "$scratch/compose.log")"
}

compose() { compose_with "$scratch/env" "$@"; }

# configure [VARIABLE=VALUE]...   Writes what an operator would put in .env.
configure() {
    printf '%s\n' "PCUT_PORT=${URL##*:}" PCUT_WORKERS=1 PCUT_LOG_LEVEL=debug "$@" >"$scratch/env"
}

# up WORKERS   Brings the stack to the configured state, and waits until it can work.
up() {
    compose up --detach --no-build --scale "worker=$1" >/dev/null
    wait_for_workers "$1"
}

has_workers() { expect 200 /readyz && same "$(json 'it["workers"]')" "$1"; }
wait_for_workers() { wait_until "$PATIENCE" has_workers "$1"; }

# containers [SERVICE]   Their short ids, which are also their host names.
containers() {
    docker ps --all --quiet --filter "label=com.docker.compose.project=$PROJECT" \
        ${1:+--filter "label=com.docker.compose.service=$1"}
}

# inspect CONTAINER TEMPLATE
inspect() { docker inspect --format "$2" "$1"; }
is_healthy() { same "$(inspect "$1" '{{.State.Health.Status}}')" healthy; }

# With the password that Redis's container has made.
redis() {
    # shellcheck disable=SC2016
    docker exec "$(containers redis)" \
        sh -c 'REDISCLI_AUTH=$(cat /data/password) redis-cli "$@"' - "$@"
}

free_port() {
    "$PYTHON" -IS -c 'import socket; print(socket.create_server(("127.0.0.1", 0)).getsockname()[1])'
}

# Without Compose, which cannot remove a paused container or one that has left its network.
remove_stack() {
    local own=(--quiet --filter "label=com.docker.compose.project=$PROJECT")
    containers | xargs -r docker rm --force --volumes
    docker network ls "${own[@]}" | xargs -r docker network rm
    docker volume ls "${own[@]}" | xargs -r docker volume rm
} >/dev/null

show_logs() {
    local container
    for container in $(containers); do
        inspect "$container" '  --- {{.Name}}: {{.State.Status}}, exit code {{.State.ExitCode}}'
        docker logs --tail 15 "$container" 2>&1 | sed 's/^/  /'
    done
}
