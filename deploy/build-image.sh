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
umask 022
install -D -m 755 "$INFORCE" "$context/root/inforce"
mkdir -p "$context/root/etc/ssl/certs"
# Object storage is reached over TLS.
for bundle in "${SSL_CERT_FILE:-}" /etc/ssl/certs/ca-certificates.crt /etc/pki/tls/certs/ca-bundle.crt; do
  [ -f "$bundle" ] && install -m 644 "$bundle" "$context/root/etc/ssl/certs/ca-certificates.crt" && break
done
echo 'hosts: files dns' >"$context/root/etc/nsswitch.conf"
# Before glibc 2.34, even a static program loads these to resolve a name. CC is the compiler that linked it.
if [ "$(printf '#include <features.h>\n__GLIBC_MINOR__\n' | ${CC:-cc} -E -P - | tail -n 1)" -lt 34 ]; then
  case $(uname -m) in aarch64) loader=ld-linux-aarch64.so.1 ;; *) loader=ld-linux-x86-64.so.2 ;; esac
  for library in libnss_files.so.2 libnss_dns.so.2 libresolv.so.2 libc.so.6 $loader; do
    install -D "$(${CC:-cc} -print-file-name=$library)" "$context/root/lib/$library"
  done
fi
cp "$deploy/Dockerfile" "$context"
docker build --tag "${1:-inforce}" "$context"
