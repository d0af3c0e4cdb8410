# Readies Debian 12 on x86-64 to build twinvm for the other hosts, and to run it under qemu and Wine.
# It is sourced, in the checkout's root. $work is then a directory that goes when the script ends.

arm=aarch64-unknown-linux-gnu
windows=x86_64-pc-windows-gnu

work=$(mktemp -d)
export WINEPREFIX=$work/wine WINEDEBUG=-all WINEDLLOVERRIDES='mscoree,mshtml=' LC_ALL=C.UTF-8
trap '[[ ! -d $WINEPREFIX ]] || { wineserver -k || true; wineserver -w; }; rm -rf "$work"' EXIT

export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER=qemu-aarch64
export CARGO_TARGET_X86_64_PC_WINDOWS_GNU_RUNNER=wine
export QEMU_LD_PREFIX=/usr/aarch64-linux-gnu

step() {
  printf '\n== %d:%02d %s\n' $((SECONDS / 60)) $((SECONDS % 60)) "$*"
}

install_packages() {
  local as_root=()
  [[ $(dpkg-query -W -f '${Status}\n' "$@" 2>/dev/null | grep -c 'ok installed') != "$#" ]] || return 0
  ((EUID == 0)) || as_root=(sudo)
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-remove --no-install-recommends "$@" >/dev/null
}

# Where rustup cannot get a target's standard library, Debian's Rust builds it from source.
use_debians_rust() {
  install_packages rustc-web cargo-web rust-web-src
  export RUSTC=/usr/bin/rustc RUSTC_BOOTSTRAP=1 CARGO_UNSTABLE_BUILD_STD=std,$1
  cargo() { /usr/bin/cargo "$@"; }
}

install_targets() {
  install_packages gcc libc6-dev git qemu-user gcc-aarch64-linux-gnu libc6-dev-arm64-cross \
    gcc-mingw-w64-x86-64-win32 wine64 wine
  rustup target add "$@" || use_debians_rust panic_unwind
}

start_wine() {
  mkdir "$WINEPREFIX"
  # The server stays, or every run would wait for a boot.
  wineserver -p
  wineboot --init >"$work/wine.log" 2>&1 </dev/null
  # Rust's standard library imports this function, which Wine 8 lacks.
  x86_64-w64-mingw32-gcc -shared -o "$WINEPREFIX/drive_c/windows/system32/bcryptprimitives.dll" -x c - <<'C'
#include <windows.h>
BOOLEAN NTAPI SystemFunction036(PVOID, ULONG);
BOOL WINAPI ProcessPrng(PBYTE data, SIZE_T size) { return SystemFunction036(data, size); }
C
}
