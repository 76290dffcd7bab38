# Jobs by reference, on a shared folder and on S3. Sourced by run.sh.
# shellcheck shell=bash

# in_lake PYTHON   Runs it with `lake`, a folder that the workers' user may write, and the helpers.
in_lake() {
    "$PYTHON" -c "from tests.support.lake import *; lake = Path('$scratch/lake'); $1"
}

with_lake() {
    chmod a+x "$scratch"
    [[ -d $scratch/lake ]] || in_lake 'write_parts(lake / "orders")'
    chmod -R a+rwX "$scratch/lake"
    configure COMPOSE_FILE=docker-compose.yml:docker-compose.lake.yml "PCUT_LAKE=$scratch/lake" "$@"
    up 2
}

submit_in_place() {
    expect 202 "/jobs?source=$1&destination=$2" --request POST
    job=$(header location)
    wait_for_success
}

test_workers_label_a_shared_folder_in_place() {
    with_lake PCUT_LOCATIONS=file:///lake
    expect_problem 422 location_not_allowed '/jobs?source=file:///var/lib/jobs' --request POST
    submit_in_place file:///lake/orders file:///lake/labels
    same "$(json 'it["dataset"]["n_rows"], 40 in it["result"]["cluster_sizes"]')" "240000 True"
    same "$(json '*it["result"]["cluster_sizes"]')" \
        "$(in_lake 'print(*np.bincount(written_labels(lake / "labels")))')"
    docker exec "$(containers worker | head -n 1)" rm -r /lake/labels # They are that user's.
}

# s3 PATH [CURL OPTION]...
s3() {
    curl --disable --silent --fail --noproxy '*' --aws-sigv4 aws:amz:us-east-1:s3 \
        --header 'x-amz-content-sha256: UNSIGNED-PAYLOAD' --user "$s3_user" "${@:2}" "$s3_url$1"
}

test_workers_read_and_write_s3_with_credentials_that_only_they_have() {
    if ! command -v weed >/dev/null; then
        echo "  NOT RUN: SeaweedFS is not installed."
        return
    fi
    local folder=$scratch/s3 server arguments
    mkdir -m 777 "$folder"
    s3_user=$("$PYTHON" -c 'from tests.support.s3 import *; print(ACCESS_KEY, SECRET_KEY, sep=":")')
    with_lake PCUT_LOCATIONS=s3://lake AWS_ENDPOINT_URL=http://s3:8333 AWS_DEFAULT_REGION=us-east-1 \
        "AWS_ACCESS_KEY_ID=${s3_user%:*}" "AWS_SECRET_ACCESS_KEY=${s3_user#*:}"
    mapfile -t arguments < <("$PYTHON" -c "from tests.support.s3 import *
print(*server_arguments('$folder', 's3', [*range(9001, 9007), 8333, 9008]), sep='\n')")
    s3_url=http://127.0.0.1:$(free_port)
    server=$(docker run --detach --label "com.docker.compose.project=$PROJECT" --user "$EUID" \
        --network "${PROJECT}_default" --network-alias s3 --publish "${s3_url#http://}:8333" \
        --volume "$(realpath "$(command -v weed)"):/weed:ro" --volume "$folder:$folder" \
        --entrypoint /weed "$(inspect "$(containers api)" '{{.Image}}')" "${arguments[@]}")
    wait_until "$PATIENCE" s3 /lake --request PUT
    for day in 0 1 2 3; do
        wait_until "$PATIENCE" s3 "/lake/orders/$day.parquet" \
            --upload-file "$scratch/lake/orders/day=$day/part.parquet"
    done

    submit_in_place s3://lake/orders s3://lake/labels
    same "$(json 'it["dataset"]["n_rows"], 40 in it["result"]["cluster_sizes"]')" "240000 True"
    s3 /lake/labels/_SUCCESS
    s3 "/lake/labels/part-000000000000-${job##*/}.parquet" --output "$scratch/part.parquet"
    same "$(in_lake "print(*written_labels('$scratch/part.parquet').shape)")" 60000
    for container in $(containers api) $(containers worker); do
        [[ $(docker logs "$container" 2>&1) != *"${s3_user#*:}"* ]]
    done
    [[ $(docker exec "$(containers api)" env) != *AWS_* ]]
    docker rm --force "$server" >/dev/null
}
