# The machine: where things go, whether it will do, its packages and the service's user.

say() { printf '%s\n' "$*"; }
warn() { printf 'install.sh: %s\n' "$*" >&2; }
fail() { warn "$*" && exit 1; }
refuse() { warn "$*" && exit 2; }

is_real() { [[ -z $prefix ]]; }

set_paths() {
    program_dir=$prefix/opt/vigil
    current=$program_dir/current
    command_link=$prefix/usr/local/bin/vigil
    settings_dir=$prefix/etc/vigil
    settings=$settings_dir/vigil.toml
    data_dir=$prefix/var/lib/vigil
    cache_dir=$prefix/var/cache/vigil
    unit_dir=$prefix/etc/systemd/system
    broker_settings=$prefix/etc/mosquitto/conf.d/vigil.conf
    logins_dir=$prefix/etc/mosquitto/vigil
    # Not the first on PATH: that may be in a home folder, which the service cannot see.
    python=${VIGIL_PYTHON:-/usr/bin/python3}
}

# Prints one of our files, with its paths moved under the prefix.
relocated() {
    sed -E "s#/(opt/vigil|etc/vigil|etc/mosquitto|var/lib|var/cache)#$prefix&#g" "$here/$1"
}

check_machine() {
    # Not uname: 32-bit Raspberry Pi OS runs on a 64-bit kernel.
    [[ $(getconf LONG_BIT) == 64 ]] ||
        refuse "this system is 32-bit, and LiteRT and numba, which Vigil needs, are built for 64-bit systems only:" \
            "write Raspberry Pi OS (64-bit) to the card, on a Pi 3, Zero 2 W or later"
    "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null ||
        refuse "$python is missing or older than 3.11: use Raspberry Pi OS Bookworm or later, or set VIGIL_PYTHON"
}

take_lock() {
    if is_real && ((EUID != 0)); then refuse "this needs root: run it with sudo"; fi
    mkdir -p "$prefix/run" 2>/dev/null || refuse "cannot write in $prefix: choose another --prefix"
    exec 9>"$prefix/run/vigil-install.lock"
    flock --nonblock 9 || fail "another install.sh is running: wait for it to end"
}

install_packages() {
    local missing=()
    "$python" -c 'import ensurepip' 2>/dev/null || missing+=(python3-venv)
    if $wants_broker && ! command -v mosquitto_passwd >/dev/null; then missing+=(mosquitto); fi
    if $wants_sound && is_real && ! command -v aplay >/dev/null; then missing+=(alsa-utils); fi
    if [[ -n $buzzer_pin$button_pin && -z $(lgpio_files) ]]; then missing+=(python3-lgpio); fi
    if [[ ${port,,} == ble:* ]] && is_real && ! command -v bluetoothctl >/dev/null; then missing+=(bluez); fi
    ((${#missing[@]})) || return 0
    if ! is_real || ! command -v apt-get >/dev/null; then refuse "install these packages first: ${missing[*]}"; fi
    say "Installing ${missing[*]}..."
    apt-get -qq update || true
    DEBIAN_FRONTEND=noninteractive apt-get -qq install --yes "${missing[@]}" >/dev/null 9>&- ||
        fail "apt could not install ${missing[*]}: check the network, and run this again"
}

# gpiozero's driver, from the system: PyPI has no wheel of it for every Python.
lgpio_files() {
    "$python" -c 'from importlib.util import find_spec
print(*(spec.origin for spec in map(find_spec, ["lgpio", "_lgpio"]) if spec), sep="\n", end="")'
}

make_user_and_folders() {
    local group
    if is_real && ! id vigil &>/dev/null; then
        useradd --system --user-group --no-create-home --home-dir /nonexistent --shell /usr/sbin/nologin vigil
    fi
    # Not in the unit, which would fail on a machine without one of these groups.
    for group in audio bluetooth gpio; do
        if is_real && getent group $group >/dev/null; then usermod --append --groups $group vigil; fi
    done
    mkdir -p "$program_dir/releases" "$settings_dir" "$unit_dir" "$data_dir" "$cache_dir" "${command_link%/*}"
    restrict vigil:vigil 750 "$data_dir" "$cache_dir"
}

remove_user() {
    if is_real && id vigil &>/dev/null; then userdel vigil; fi
}

# Usage: restrict OWNER:GROUP MODE PATH...
restrict() {
    chmod "$2" "${@:3}"
    if is_real; then chown "$1" "${@:3}"; fi
}

# Usage: write_secret OWNER:GROUP MODE PATH, with the content on standard input.
write_secret() {
    (umask 077 && cat >"$3.new")
    restrict "$1" "$2" "$3.new"
    mv "$3.new" "$3"
}

# Runs a command as the service would: its user, its cache, no home.
as_service() (
    local become=()
    if is_real; then become=(setpriv --reuid vigil --regid vigil --init-groups --no-new-privs); fi
    cd /
    "${become[@]}" env --ignore-environment PATH=/usr/bin:/bin LANG=C.UTF-8 NUMBA_CACHE_DIR="$cache_dir/numba" "$@"
)
