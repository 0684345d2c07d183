# Where alarms reach people. A monitor is never installed with nowhere.

DEFAULT_WEB_PORT=8081 # not the station's, which may be added later

has_setting() { grep -qsE "^\s*${1//_/[_-]}\s*=" "$settings"; }

get_number() {
    [[ -f $settings ]] || return 0
    sed -nE "s/^\s*$1\s*=\s*\"?([0-9]+).*/\1/p" "$settings" | tail -1
}

# A service has no terminal for a bell, and a broker of ours has no screen unless it is given one.
choose_default_outlets() {
    local name
    if [[ -n $web_port$buzzer_pin ]] || $wants_sound || $wants_station; then return; fi
    if [[ -e $settings_dir/station.env || $(get_setting sound) == card ]]; then return; fi
    for name in web buzzer on_alarm mqtt; do
        if has_setting $name; then return; fi
    done
    web_port=$DEFAULT_WEB_PORT
    if [[ $(get_setting sound) != off ]]; then wants_sound=true; fi
}

say_where_alarms_go() {
    local web host station_port
    web=$(get_number web) host=$(get_setting web_host)
    say "Alarms go to:"
    if [[ $(get_setting sound) == card ]]; then
        if [[ $(as_service "$(command -v aplay)" -l 2>/dev/null) == *$'\ncard '* ]]; then
            say "  the sound card: 'sudo -u vigil vigil doctor --sound card' plays a test tone"
        else
            say "  the sound card, BUT THERE IS NONE NOW: plug in a USB speaker"
        fi
    fi
    if has_setting buzzer; then say "  the buzzer on GPIO$(get_number buzzer)"; fi
    if [[ -n $web && -n $host ]]; then
        say "  this bed's page, on port $web of $host"
    elif [[ -n $web ]]; then
        say "  this bed's page, http://127.0.0.1:$web (from another machine: ssh -L $web:127.0.0.1:$web $HOSTNAME)"
    fi
    if [[ -r $settings_dir/station.env ]]; then
        station_port=$(sed -nE 's/^STATION_OPTIONS=.*--port[ =]([0-9]+).*/\1/p' "$settings_dir/station.env")
        say "  the station's page, http://127.0.0.1:${station_port:-8080}"
    fi
    if has_setting mqtt; then say "  the broker, for the screens that are logged in to it"; fi
    if has_setting on_alarm; then say "  your on_alarm command"; fi
    say "  the journal: 'journalctl -fu vigil'"
}
