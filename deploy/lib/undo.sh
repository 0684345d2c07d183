# Between begin_changes and keep_changes, any failure or interruption puts everything back.

begin_changes() {
    local index
    changeable=("$current" "$command_link" "$settings_dir"/{vigil.toml,mqtt-password,station.env}
        "$unit_dir"/vigil{,-station}.service "$broker_settings" "$logins_dir"/{passwords,acl})
    backup=$program_dir/backup release="" has_restarted=false
    rm -rf "$backup"
    mkdir --mode 700 "$backup"
    for index in "${!changeable[@]}"; do
        if [[ -e ${changeable[index]} || -L ${changeable[index]} ]]; then
            cp --archive "${changeable[index]}" "$backup/$index"
        fi
    done
    trap undo_changes EXIT
    trap 'exit 1' HUP INT TERM PIPE
}

keep_changes() {
    trap - EXIT HUP INT TERM PIPE
    rm -rf "$backup"
    sync --file-system "$settings_dir"
}

undo_changes() {
    local index
    set +e
    trap '' HUP INT TERM PIPE
    for index in "${!changeable[@]}"; do
        if [[ -e $backup/$index || -L $backup/$index ]]; then
            mv -T "$backup/$index" "${changeable[index]}"
        else
            rm -f "${changeable[index]}"
        fi
    done
    if $has_restarted; then
        control daemon-reload
        if [[ -n ${broker_needs-} ]]; then control restart mosquitto; fi
        if ((${#running[@]})) && ! control restart "${running[@]}"; then
            warn "the earlier version did not start either: see 'journalctl -u vigil -u vigil-station'"
        fi
    fi
    rm -rf "$backup" ${release:+"$release"}
    if [[ -e $current ]]; then
        warn "nothing is changed: the earlier version and its settings are in place"
    else
        warn "Vigil is not installed"
    fi
}
