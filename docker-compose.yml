# The API on 127.0.0.1:8000, workers, and a Redis that keeps jobs on a volume.
# Variables come from the shell or from .env: see docs/deployment.md.

x-container: &container
  restart: unless-stopped
  init: true
  logging:
    driver: json-file
    options: {max-size: 10m, max-file: "5"}

x-pcut: &pcut
  <<: *container
  build:
    context: .
    args:
      PYTHON_IMAGE: ${PCUT_PYTHON_IMAGE:-python:3.11-slim}
  # Both wait for Redis by themselves. This makes them stop before it, so they can save their work.
  depends_on: [redis]
  mem_limit: ${PCUT_CONTAINER_MEMORY:-0}
  volumes:
    # Sentence models are fetched once, and outlast an upgrade.
    - models:/var/cache/models
    # For Redis's password, and to see how full its disk is. The other files there are Redis's alone.
    - jobs:/var/lib/jobs:ro
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  api:
    <<: *pcut
    command: [serve, --workers, "0"]
    ports:
      - 127.0.0.1:${PCUT_PORT:-8000}:8000
    environment:
      PCUT_REDIS_URL: redis://:${PCUT_REDIS_PASSWORD:-}@redis:6379/0?password_file=/var/lib/jobs/password&folder=/var/lib/jobs
      # It listens on all of the container's addresses. The port above keeps it to this host.
      PCUT_ALLOW_OPEN: "1"
      # A name without a value is passed on when it is set.
      PCUT_API_KEYS:
      PCUT_ALLOWED_HOSTS:
      PCUT_ROOT_PATH:
      PCUT_LOG_LEVEL:
      PCUT_READERS:
      PCUT_READER_WAIT_SECONDS:
      PCUT_TEXT_MODEL:
      PCUT_JOB_TTL_SECONDS:
      PCUT_UPLOAD_TIMEOUT_SECONDS:
      PCUT_MAX_BODY_BYTES:
      PCUT_MAX_DECOMPRESSED_BYTES:
      PCUT_MAX_ROWS:
      PCUT_MAX_COLUMNS:
      PCUT_MAX_JSON_DEPTH:
      PCUT_MAX_MEMORY_BYTES:
      PCUT_MAX_GRAPHS:
      PCUT_MAX_READ_SECONDS:
      PCUT_MAX_JOB_SECONDS:
      PCUT_MAX_QUEUED_JOBS:
      PCUT_MAX_MODELS:
      PCUT_MAX_MODEL_BYTES:
      PCUT_MODEL_VERSIONS:
      PCUT_LOCATIONS:
      PCUT_STORAGE_WAIT_SECONDS:
      PCUT_WEBHOOK_HOSTS:
      PCUT_WEBHOOK_SECRET:
    stop_grace_period: 40s # Requests in flight get 30.
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - >-
          from http.client import HTTPConnection; api = HTTPConnection("127.0.0.1", 8000);
          api.request("GET", "/healthz"); exit(api.getresponse().status != 200)
      interval: 5s
      timeout: 10s
      start_period: 2m

  worker:
    <<: *pcut
    command: [worker]
    environment:
      PCUT_REDIS_URL: redis://:${PCUT_REDIS_PASSWORD:-}@${PCUT_REDIS_ADDRESS:-redis:6379}/0?password_file=/var/lib/jobs/password
      PCUT_WORKERS:
      PCUT_LOG_LEVEL:
      PCUT_LEASE_SECONDS:
      PCUT_MAX_ATTEMPTS:
      PCUT_DRAIN_SECONDS:
      PCUT_CACHE_BYTES:
      PCUT_TEXT_MODEL:
      # For tables in S3. The API never has these.
      AWS_ACCESS_KEY_ID:
      AWS_SECRET_ACCESS_KEY:
      AWS_SESSION_TOKEN:
      AWS_DEFAULT_REGION:
      AWS_ENDPOINT_URL:
    stop_grace_period: 1m # Enough for a PCUT_DRAIN_SECONDS of 55.
    healthcheck:
      test: [CMD, pcut, worker, --check]
      interval: 15s
      timeout: 30s
      start_period: 5m

  redis:
    <<: *container
    image: ${PCUT_REDIS_IMAGE:-redis:7}
    user: redis
    command:
      - sh
      - -ec
      - |
        cd /data
        # A rewrite that was cut short, or a snapshot, would keep deleted tables on the disk.
        rm -f temp-* dump.rdb
        # This random password serves unless PCUT_REDIS_PASSWORD gives one.
        umask 022
        [ -s password ] || od -An -N24 -tx1 /dev/urandom | tr -d ' \n' > password
        password=$${REDISCLI_AUTH:-$$(cat password)}
        umask 077
        # Every write is synced before it is answered, which is what a 202 promises, and a full Redis
        # refuses new jobs instead of dropping old ones. Arrays of floats do not compress. The API
        # says when to rewrite the log.
        exec redis-server --dir /data --save "" \
          --appendonly yes --appendfsync always --auto-aof-rewrite-percentage 0 --rdbcompression no \
          --maxmemory ${PCUT_REDIS_MEMORY:-4gb} --maxmemory-policy noeviction \
          --requirepass "$${password:?}"
    environment:
      REDISCLI_AUTH: ${PCUT_REDIS_PASSWORD:-}
    volumes:
      - jobs:/data
    stop_grace_period: 1m
    healthcheck:
      test:
        - CMD-SHELL
        - REDISCLI_AUTH=$${REDISCLI_AUTH:-$$(cat /data/password)} redis-cli ping | grep -x PONG
      interval: 5s
      timeout: 10s
      start_period: 5m

volumes:
  jobs:
  models:
