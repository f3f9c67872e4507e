# shellcheck shell=bash
# What the scripts in this folder share. They run from the top of the checkout.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

as_root() {
    if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

refresh_packages() {
    [ -n "${packages_are_fresh-}" ] || as_root apt-get update -qq
    packages_are_fresh=yes
}

# Installs those of the Debian packages that are missing.
install_packages() {
    local package missing=()
    for package; do
        [[ $(dpkg-query -Wf '${db:Status-Status}' "$package" 2>/dev/null) = installed ]] || missing+=("$package")
    done
    if [ ${#missing[@]} != 0 ]; then
        refresh_packages
        as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends "${missing[@]}" >/dev/null
    fi
}

# unpack_packages FOLDER PACKAGE...: puts the packages' files under FOLDER and installs the libraries that they load.
# None of their own scripts run, so no daemon starts and no user is added.
unpack_packages() {
    local folder=$1 downloads package libraries
    shift
    refresh_packages
    mapfile -t libraries < <(apt-get install --simulate --no-install-recommends "$@" |
        awk -v own=" $* " '$1 == "Inst" && $2 ~ /^lib/ && !index(own, " " $2 " ") { print $2 }')
    install_packages "${libraries[@]}"
    downloads=$(mktemp -d)
    (cd "$downloads" && apt-get download -qq -o APT::Sandbox::User="$(id -un)" "$@")
    mkdir -p "$folder"
    for package in "$downloads"/*.deb; do
        dpkg -x "$package" "$folder"
    done
    rm -r "$downloads"
}

# write_script FILE: makes a shell script of standard input.
write_script() {
    rm -f "$1"
    { echo '#!/bin/sh' && cat; } >"$1"
    chmod +x "$1"
}

# Tools are kept outside the checkout, so that a fresh clone need not build them again.
cache=${XDG_CACHE_HOME:-$HOME/.cache}/telnet-cli

# use_python_tools NAME==VERSION...: puts the packages' programs on PATH.
use_python_tools() {
    if [ ! -x "$cache/venv/bin/pip" ]; then
        install_packages python3-venv
        python3 -m venv "$cache/venv"
    fi
    "$cache/venv/bin/pip" install -q --disable-pip-version-check "$@"
    PATH=$cache/venv/bin:$PATH
}

# use_cargo_tool NAME@VERSION: puts the crate's program on PATH. It runs for seconds, so it is not optimised.
use_cargo_tool() {
    [ -e "$cache/$1/bin/${1%@*}" ] || cargo install -q --locked --debug --root "$cache/$1" "$1"
    PATH=$cache/$1/bin:$PATH
}
