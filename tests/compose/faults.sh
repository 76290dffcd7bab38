# Faults in mid-sweep. Each job must end with an undisturbed run's labels. Sourced by run.sh.
# shellcheck shell=bash

# However quick the machine, a job must leave time to disturb it.
LEAST_SECONDS=15

batches() { metric "pcut_batches_total{event=\"$1\"}"; }

submit_sweep() {
    finished_before=$(batches finished) lost_before=$(batches lost)
    submit "$scratch/long.csv" "$(<"$scratch/sweep")"
}

# All that the job found, and how many batches it took.
outcome() {
    labels
    expect 200 "$job/candidates" && json 'it["candidates"]'
    echo $(($(batches finished) - finished_before))
}

run_undisturbed() {
    local lambdas started
    for lambdas in 3 5 8 12 18 27 40 60 90; do
        paper_sweep "$lambdas" >"$scratch/sweep"
        started=$SECONDS
        submit_sweep
        wait_for_success
        ((SECONDS - started < LEAST_SECONDS)) || break
    done
    outcome >"$scratch/outcome"
    mv "$scratch/outcome" "$scratch/undisturbed"
}

start_sweep() {
    [[ -f $scratch/undisturbed ]] || run_undisturbed
    submit_sweep
    wait_until "$PATIENCE" is_in_mid_sweep
}

ends_as_if_undisturbed() {
    wait_for_success
    outcome >"$scratch/outcome"
    cmp "$scratch/outcome" "$scratch/undisturbed"
}

lost_batches() { echo $(($(batches lost) - lost_before)); }

# logged EVENT [CONTAINER]   The job's batches that were logged as started, or as finished.
logged() {
    for container in ${2:-$(containers worker)}; do
        docker logs "$container" 2>&1 | sed -n "s|.*job=${job##*/} batch \(.*\) $1$|\1|p"
    done
}

has_finished() { contains " $(logged finished "$1" | xargs) " " $2 "; }

# Freezes the worker while it holds a batch, so that the fault cannot fall between two. Sets $batch.
pause_in_a_batch() {
    docker pause "$1"
    batch=sweep/$(redis hgetall "pcut:job:${job##*/}:leases" | grep -B 1 "$1" | head -n 1)
    [[ $batch != sweep/ ]] || { docker unpause "$1" && false; }
}

# interrupt_a_worker FUNCTION   The function is given the container, paused in a batch.
interrupt_a_worker() {
    read -r victim survivor <<<"$(containers worker | xargs)"
    start_sweep
    wait_until 60 pause_in_a_batch "$victim"
    local struck=$SECONDS
    "$1" "$victim" >/dev/null
    wait_until $((struck + 30 - SECONDS)) has_finished "$survivor" "$batch"
    echo "       $batch was redone $((SECONDS - struck)) s after the fault"
}

only_that_batch_ran_twice() {
    same "$(logged started | sort | uniq -d)" "$batch"
    same "$(lost_batches)" 1
}

test_a_killed_worker_loses_one_batch_which_is_redone_within_30_s() {
    interrupt_a_worker send_sigkill
    same "$(inspect "$victim" '{{.State.ExitCode}}')" 137
    ends_as_if_undisturbed
    only_that_batch_ran_twice
}

send_sigkill() { docker kill "$1"; }

test_a_worker_cut_off_loses_one_batch_and_rejoins() {
    interrupt_a_worker cut_off
    wait_for_workers 1
    docker network connect "${PROJECT}_default" "$victim"
    wait_for_workers 2
    ends_as_if_undisturbed
    only_that_batch_ran_twice

    docker stop "$survivor" >/dev/null
    clusters_the_small_table
    same "$(inspect "$victim" '{{.RestartCount}}')" 0
}

cut_off() {
    docker network disconnect "${PROJECT}_default" "$1"
    docker unpause "$1"
}

test_a_job_outlives_the_api() {
    start_sweep
    docker kill "$(containers api)" >/dev/null
    expect 000 /healthz
    compose start api
    ends_as_if_undisturbed
    same "$(lost_batches)" 0
}

unavailable() {
    expect_problem 503 store_unavailable "$@"
    (($(header retry-after) > 0))
}

test_while_redis_is_dead_the_api_answers_503_and_then_recovers() {
    start_sweep
    docker kill "$(containers redis)" >/dev/null
    unavailable "$job"
    unavailable '/jobs?n_clusters=2' --data-binary "@$scratch/small.csv"
    unavailable /readyz
    expect 200 /healthz
    compose start redis
    ends_as_if_undisturbed
    for container in $(containers); do same "$(inspect "$container" '{{.RestartCount}}')" 0; done
}

has_restarted() { same "$(inspect "$1" '{{.RestartCount}} {{.State.Status}}')" "1 running"; }

test_containers_that_all_crash_come_back_by_themselves() {
    start_sweep
    # From inside, because Docker takes `docker kill` for an operator's wish and restarts nothing.
    for container in $(containers); do docker exec --detach "$container" sh -c 'kill -9 -1'; done
    for container in $(containers); do wait_until "$PATIENCE" has_restarted "$container"; done
    ends_as_if_undisturbed
}

test_sigterm_lets_workers_finish_or_hand_back_their_batches() {
    start_sweep
    compose stop worker
    for container in $(containers worker); do
        same "$(inspect "$container" '{{.State.ExitCode}}')" 0
    done
    expect_problem 503 no_workers /readyz
    is_in_mid_sweep
    compose start worker
    ends_as_if_undisturbed
    same "$(lost_batches)" 0
}

test_sigterm_lets_the_api_finish_an_upload() {
    local api
    api=$(containers api)
    # The body follows only once the API has asked for it, been told to stop, and closed its port.
    expect 202 '/jobs?n_clusters=2' --request POST --upload-file - \
        --header 'Expect: 100-continue' --expect100-timeout 60 < <(
        wait_until 60 grep '100 Continue' "$scratch/headers"
        docker stop "$api" >/dev/null &
        scratch=$(mktemp -d -p "$scratch")
        wait_until 20 expect 000 /healthz
        cat "$scratch/../small.csv"
    )
    job=$(header location)
    same "$(docker wait "$api")" 0
    up 2
    wait_for_success
    same "$(labels)" "$SMALL_LABELS"
}

has_worked() { [[ $(logged finished "$1") ]]; }

test_workers_are_added_and_removed_in_mid_sweep() {
    local newcomer others
    up 3
    read -r newcomer others <<<"$(containers worker | xargs)"
    docker stop "$newcomer" >/dev/null
    start_sweep
    # The newcomer works alone, or the others might finish the job while it warms up.
    xargs docker stop <<<"$others" >/dev/null
    is_in_mid_sweep
    docker start "$newcomer" >/dev/null
    wait_until "$PATIENCE" has_worked "$newcomer"
    up 1
    ends_as_if_undisturbed
    same "$(lost_batches)" 0
}

test_down_and_up_keeps_finished_and_running_jobs() {
    clusters_the_small_table
    local finished=$job
    start_sweep
    compose down
    same "$(containers)" ""
    compose up --detach --no-build api
    wait_until "$PATIENCE" is_in_mid_sweep
    up 2
    ends_as_if_undisturbed
    same "$(lost_batches)" 0
    same "$(job=$finished labels)" "$SMALL_LABELS"
}
