#!/usr/bin/env bash
# Builds for Windows and for ARM, and runs every example under Wine and QEMU, on threads and on workers. Each
# Parquet file must have the bytes that this machine's build gives. Needs root on Debian 12.
#   tests/platforms/compare.sh [windows] [arm]
set -euo pipefail
cd "$(dirname "$0")/../.."
target=$(realpath -m "${CARGO_TARGET_DIR:-target}")
work=$target/platforms
platforms=${*:-windows arm}

# Debian's Rust comes with the standard library's source, so it builds for any target with no further download.
toolchain=$work/toolchain/usr
if [ ! -x "$toolchain/bin/cargo" ]; then
  apt-get update -qq
  libraries=$(apt-cache depends cargo-web libstd-rust-web-1.96 | awk '$1 == "Depends:" && $2 ~ /^lib/ { print $2 }')
  # shellcheck disable=SC2086
  DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $libraries \
    gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user gcc-mingw-w64-x86-64-win32 wine wine64
  mkdir -p "$work/packages"
  (cd "$work/packages" && apt-get download -qq rustc-web cargo-web libstd-rust-web-1.96 libstd-rust-web-dev rust-web-src)
  for package in "$work"/packages/*.deb; do dpkg -x "$package" "$work/toolchain"; done
fi

# The files as Git gives them on Windows, where a symbolic link is a plain file.
mkdir -p "$work/checkout"
git -c core.symlinks=false -c core.autocrlf=true checkout-index --all --force --prefix="$work/checkout/"
git ls-files -z | xargs -0 -I{} touch --no-dereference --reference={} "$work/checkout/{}"

build() (
  cd "$work/checkout"
  export LD_LIBRARY_PATH=$toolchain/lib/x86_64-linux-gnu:$toolchain/lib RUSTC=$toolchain/bin/rustc RUSTC_BOOTSTRAP=1
  export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc CARGO_TARGET_DIR=$work/build
  "$toolchain/bin/cargo" build --locked -Zbuild-std -p inforce --target "$1"
)

windows() { wine "$work/build/x86_64-pc-windows-gnu/debug/inforce.exe" "$@"; }
arm() { qemu-aarch64 -L /usr/aarch64-linux-gnu "$work/build/aarch64-unknown-linux-gnu/debug/inforce" "$@"; }
linux() { "${INFORCE:-$target/debug/inforce}" "$@"; }
export WINEPREFIX=$work/wine WINEDEBUG=-all WINEDLLOVERRIDES="mscoree=;mshtml="

[ -n "${INFORCE:-}" ] || cargo build --locked -p inforce
for platform in $platforms; do
  case $platform in
    windows)
      build x86_64-pc-windows-gnu
      x86_64-w64-mingw32-gcc -shared tests/platforms/prng.c -ladvapi32 \
        -o "$work/build/x86_64-pc-windows-gnu/debug/bcryptprimitives.dll"
      ;;
    arm) build aarch64-unknown-linux-gnu ;;
    *) echo "the platforms are windows and arm" >&2 && exit 2 ;;
  esac
done

# QEMU starts no ARM program by itself, so there the worker is started from here.
on_workers() {
  [ "$1" = arm ] || { "$@" --workers 2; return; }
  arm worker --join join.json --give-up-after 300 &
  "$@" --listen 127.0.0.1:0 --join-file join.json && wait $!
}

hashes() (cd "$1" && sha256sum ./*.parquet)

failures=0
rm -rf "$work/runs"
for example in $(linux new --list | cut -d' ' -f1); do
  for platform in linux $platforms; do
    mkdir -p "$work/runs/$example/$platform" && cd "$_"
    $platform new --example "$example" >log
    size=$(grep -q '^\[scenarios' valuation.toml && echo --scenarios=8 || true)
    # shellcheck disable=SC2086
    { $platform run $size --out threads && on_workers $platform run $size --out workers; } >>log 2>&1 || cat log
    for way in threads workers; do
      if expected=$(hashes ../linux/threads) && [ "$(hashes $way)" = "$expected" ]; then outcome=same; else
        outcome=DIFFERENT failures=$((failures + 1))
      fi
      printf '%-26s %-8s %-8s %s\n' "$example" "$platform" $way $outcome
    done
  done
done
exit $((failures > 0))
