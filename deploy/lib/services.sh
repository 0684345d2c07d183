# The systemd units. Under a prefix they are only written, unless VIGIL_SYSTEMCTL names a stand-in for systemctl.

UNITS=(vigil vigil-station)
SETTLE_S=15 # longer than WatchdogSec, so that a loop which hangs at once is seen

has_systemd() {
    if is_real; then [[ -d /run/systemd/system ]]; else [[ -n ${VIGIL_SYSTEMCTL-} ]]; fi
}

control() {
    if is_real; then systemctl --quiet "$@"; elif has_systemd; then "$VIGIL_SYSTEMCTL" "$@"; fi
}

note_running_services() {
    local unit
    running=() is_first_install=true
    if [[ -e $unit_dir/vigil.service ]]; then is_first_install=false; fi
    for unit in "${UNITS[@]}"; do
        if has_systemd && control is-active "$unit"; then running+=("$unit"); fi
    done
}

write_units() {
    local unit
    for unit in "${UNITS[@]}"; do
        relocated "systemd/$unit.service" >"$unit_dir/$unit.service.new"
        sync "$unit_dir/$unit.service.new"
        mv "$unit_dir/$unit.service"{.new,}
    done
}

# What ran before must run again, and stay up. What the user had stopped stays stopped.
restart_running_services() {
    has_systemd || return 0
    has_restarted=true
    control daemon-reload
    tell_broker
    ((${#running[@]})) || return 0
    say "Restarting ${running[*]}, and watching for $SETTLE_S s..."
    stays_up "${running[@]}" || fail "the new version did not stay up: see 'journalctl -u vigil -u vigil-station'"
}

stays_up() {
    local started unit
    control restart "$@" || return
    started=$(control show --property InvocationID "$@")
    sleep "$SETTLE_S"
    for unit; do
        control is-active "$unit" || return
    done
    [[ $(control show --property InvocationID "$@") == "$started" ]]
}

start_new_services() {
    local unit wanted=() stopped=()
    if [[ $port == /* && ! -e $port ]]; then warn "there is no $port now: check the name, or plug the board in"; fi
    if [[ -z $(get_setting source) ]]; then
        say "Nothing is monitored yet: set source in that file, then run 'sudo systemctl enable --now vigil'."
    elif [[ -n $port ]] || $is_first_install; then
        wanted+=(vigil)
    fi
    if [[ -e $settings_dir/station.env ]] && { $wants_station || $is_first_install; }; then wanted+=(vigil-station); fi
    for unit in "${wanted[@]}"; do
        control enable "$unit"
        [[ " ${running[*]} " == *" $unit "* ]] || stopped+=("$unit")
    done
    ((${#stopped[@]})) || return 0
    if ! has_systemd; then
        say "Not started, for want of systemd: ${stopped[*]}."
        return
    fi
    say "Starting ${stopped[*]}, and watching for $SETTLE_S s..."
    stays_up "${stopped[@]}" ||
        fail "Vigil is installed, but did not stay up, and keeps trying: see 'journalctl -u vigil -u vigil-station'"
    say "Running."
}

remove_services() {
    local unit
    for unit in "${UNITS[@]}"; do
        [[ -e $unit_dir/$unit.service ]] || continue
        if has_systemd; then control stop "$unit"; fi
        control disable "$unit"
        rm "$unit_dir/$unit.service"
    done
    if has_systemd; then control daemon-reload; fi
}
