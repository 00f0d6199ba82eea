#!/bin/sh
# Values BOOK/valuation.toml into BOOK/results on containers, and exits with the coordinator's code:
#   deploy/compose.sh BOOK [WORKERS]
# `up --exit-code-from` would not do: it stops the coordinator when the first worker ends, before the results are written.
set -eu
BOOK=$(realpath "${1:?usage: compose.sh BOOK [WORKERS]}")
export BOOK
export INFORCE_USER="${INFORCE_USER:-$(id -u):$(id -g)}"
export INFORCE_SECRET="${INFORCE_SECRET:-$(od -An -N32 -tx1 /dev/urandom | tr -d ' \n')}"
export COMPOSE_FILE="$(dirname "$(realpath "$0")")/compose.yaml"
export COMPOSE_PROJECT_NAME="${COMPOSE_PROJECT_NAME:-inforce-$$}"
compose() { if docker compose version >/dev/null 2>&1; then docker compose "$@"; else docker-compose "$@"; fi; }

trap 'compose down --timeout 5' EXIT
trap 'exit 1' INT TERM
compose up --detach --scale "worker=${2:-4}"
coordinator=$(compose ps --all --quiet coordinator)
docker logs --follow "$coordinator"
exit "$(docker wait "$coordinator")"
