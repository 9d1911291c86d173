# Sourced by the other scripts, with $root set. Installs what is missing: Debian or Ubuntu packages
# (the only use of sudo), and then cachebed itself into $venv.

venv="$root/.venv"
lowest=

have() { PATH="$PATH:/usr/local/sbin:/usr/sbin:/sbin" command -v "$1" >/dev/null 2>&1; }

# A failure here is not fatal: cachebed says what is still missing, and the simulator needs none of it.
install_packages() {
    [ $# -gt 0 ] || return 0
    as_root=
    [ "$(id -u)" = 0 ] || as_root=sudo
    if ! have apt-get || { [ -n "$as_root" ] && ! have sudo; }; then
        echo "Missing system packages, which cannot be installed from here: $*" >&2
        return 0
    fi
    log=$(mktemp "${TMPDIR:-/tmp}/cachebed-packages.XXXXXX")
    echo "Installing system packages: $*" >&2
    echo "  The details go to $log" >&2
    $as_root apt-get update -qq >>"$log" 2>&1 || true
    if $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -q --no-install-recommends "$@" >>"$log" 2>&1; then
        echo "  Done." >&2
    else
        echo "Could not install: $*. The log ends:" >&2
        tail -n 5 "$log" >&2
    fi
}

# The system's Python comes first: it is built with optimisations that pyenv's lacks, and agents run faster on it.
find_python() {
    for python in ${PYTHON:-} /usr/bin/python3 python3 python3.14 python3.13 python3.12 python3.11; do
        "$python" -c 'import sys, ensurepip; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && return 0
    done
    return 1
}

# Whether a Python is new enough for us, and has no C headers.
lacks_headers() {
    "$1" -c 'import os, sys, sysconfig
sys.exit(sys.version_info < (3, 11) or os.path.exists(sysconfig.get_path("include") + "/Python.h"))' 2>/dev/null
}

# usage: install_cachebed [EXTRAS [SYSTEM_PACKAGE...]]
install_cachebed() {
    extras=${1:-}
    [ $# -eq 0 ] || shift
    beside_pip="$*"
    set --
    if [ "$(uname)" = Linux ]; then
        have mnexec || set -- "$@" mininet
        have ovs-vswitchd || set -- "$@" openvswitch-switch
        { have ip && have tc; } || set -- "$@" iproute2
        PATH="$PATH:/usr/sbin:/sbin" ldconfig -p 2>/dev/null | grep -q 'libisal\.so\.2' || set -- "$@" libisal2
    fi
    if ! "$venv/bin/python" -m pip --version >/dev/null 2>&1; then
        if grep -qs '^VERSION_CODENAME=jammy' /etc/os-release; then
            # Ubuntu 22.04's own Python is 3.10.
            find_python || set -- "$@" python3.11-venv
        elif [ -z "${PYTHON:-}" ] && have apt-get; then
            /usr/bin/python3 -c 'import ensurepip' 2>/dev/null || set -- "$@" python3-venv
        fi
        # To compile the packet path. Without these it runs interpreted.
        have cc || set -- "$@" gcc
        for headers in python3 python3.11; do
            [ -z "${PYTHON:-}" ] && have apt-get && lacks_headers "/usr/bin/$headers" || continue
            set -- "$@" "$headers-dev"
        done
        install_packages "$@"
        if ! find_python; then
            echo "cachebed needs Python 3.11 or newer, with venv. Install one, or name it in PYTHON." >&2
            exit 2
        fi
        "$python" -m venv --clear "$venv"
    else
        install_packages "$@"
    fi
    # An edit to the packet path makes its compiled build stale, and so calls for a new install.
    source=$("$venv/bin/python" -P "$root/dataplane/build.py")
    stamp=$(echo "$root $source" | cat - "$root/pyproject.toml" "$root/setup.py" | cksum | cut -d ' ' -f 1)
    stamp="$venv/installed-$stamp"
    if [ ! -e "$stamp-$extras" ] && [ ! -e "$stamp-test" ]; then
        rm -f "$venv"/installed-*
        echo "Installing cachebed into $venv; this takes a few minutes" >&2
        set --
        if [ -n "$lowest" ]; then
            "$venv/bin/python" "$root/scripts/lowest.py" >"$venv/lowest.txt"
            set -- --constraint "$venv/lowest.txt"
        fi
        # The pipe runs both at once, in the foreground. Its status is pip's.
        install_packages $beside_pip |
            "$venv/bin/python" -m pip install --quiet "$@" --editable "$root${extras:+[$extras]}" </dev/null >&2
        touch "$stamp-$extras"
    else
        install_packages $beside_pip
    fi
    # Where Python may not write bytecode by itself, every agent and command would parse the source anew.
    (cd "$root" && "$venv/bin/python" -m compileall -q cachebed cachebed_base controller dataplane topologies >&2) || true
}
