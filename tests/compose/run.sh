#!/usr/bin/env bash
# Builds the Dockerfile, starts docker-compose.yml and tests it with curl. ONLY=pattern picks tests.
#
# Where root has debootstrap, the images are stand-ins and nothing is pulled. Elsewhere they are the
# official ones. PCUT_PYTHON_IMAGE and PCUT_REDIS_IMAGE override both.
set -uo pipefail
cd "$(dirname "$0")/../.." || exit

if ! answer=$(docker info 2>&1); then
    echo "No Docker engine answers: $(tail -n 2 <<<"$answer")" >&2
    exit 1
fi

# The caller's own settings would win over the tests'.
for variable in $(compgen -e | grep -E '^(PCUT_|COMPOSE_|AWS_|KEY$)' | grep -v '_IMAGE$'); do
    unset "$variable"
done

for file in checks stack functional deployment faults in_place; do source "tests/compose/$file.sh"; done
URL=http://127.0.0.1:$(free_port)

clean_up() {
    remove_stack
    # One name is kept, so that the next run finds its layers. Older layers go.
    for image in $(docker images --format '{{.Repository}}' | grep "^${PROJECT}[-_]"); do
        docker tag "$image" pcut-test && docker rmi --no-prune "$image"
    done
    docker image prune --force --filter label=pcut.stand-in --filter until=1h
    rm -rf "$scratch"
} >/dev/null
trap clean_up EXIT
trap 'exit 130' INT TERM HUP

if [[ -z ${PCUT_PYTHON_IMAGE:-} || -z ${PCUT_REDIS_IMAGE:-} ]] &&
    ((EUID == 0)) && command -v debootstrap >/dev/null; then
    PYTHON=$PYTHON bash tests/compose/stand_ins.sh || exit
    export PCUT_PYTHON_IMAGE=${PCUT_PYTHON_IMAGE:-pcut-stand-in-python}
    export PCUT_REDIS_IMAGE=${PCUT_REDIS_IMAGE:-pcut-stand-in-redis}
fi

echo "Building with ${COMPOSE[*]}."
configure
# In turn, so that the second finds the layers of the first.
for service in api worker; do
    compose build "$service" >"$scratch/build.log" || { tail -n 30 "$scratch/build.log"; exit 1; }
done
echo "Ready to test after $SECONDS s."

# Only what a test has changed is started afresh. After a failure, everything is.
before_test() {
    configure
    up 2
}

after_failure() {
    show_logs
    remove_stack
}

run_tests tests/compose/{functional,faults,in_place,deployment}.sh
report
