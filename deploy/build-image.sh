#!/bin/sh
# Builds the container image: deploy/build-image.sh [TAG]
# INFORCE may name a static binary to use in place of building one.
set -eu
deploy=$(dirname "$(realpath "$0")")
if [ -z "${INFORCE:-}" ]; then
  (cd "$deploy/.." && cargo rustc --release --locked -p inforce --bin inforce -- -C target-feature=+crt-static)
  INFORCE=${CARGO_TARGET_DIR:-$deploy/../target}/release/inforce
fi
context=$(mktemp -d)
trap 'rm -r "$context"' EXIT
install -m 755 "$INFORCE" "$context/inforce"
cp "$deploy/Dockerfile" "$context"
docker build --tag "${1:-inforce}" "$context"
