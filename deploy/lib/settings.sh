# The monitor's settings file. It is the user's: only what an option asks for is changed.

write_settings() {
    if [[ ! -e $settings ]]; then relocated vigil.toml | write_secret root:vigil 640 "$settings"; fi
    if [[ -n $port ]]; then set_setting source "$port"; fi
    if [[ -n $device ]]; then set_setting device "$device"; fi
    if [[ -n $web_port ]]; then set_line web "$web_port"; fi
    if $wants_sound; then set_setting sound card; fi
    if [[ -n $buzzer_pin ]]; then set_line buzzer "$buzzer_pin"; fi
    if [[ -n $button_pin ]]; then set_line button "$button_pin"; fi
}

check_pages_have_a_port_each() {
    local own=$web_port station=$settings_dir/station.env
    if [[ -z $own ]]; then own=$(get_number web); fi
    if [[ ! -e $station ]] && $wants_station; then station=$here/station.env; fi
    if [[ -n $own ]] && grep -qsE "^STATION_OPTIONS=.*--port[ =]$own\b" "$station"; then
        refuse "the station and this bed's page would both be on port $own: give --web another"
    fi
}

# Prints a text setting, or nothing.
get_setting() {
    [[ -f $settings ]] || return 0
    sed -nE "s/^\s*${1//_/[_-]}s?\s*=\s*\[?\s*[\"']([^\"']*)[\"'].*/\1/p" "$settings" | tail -1
}

set_setting() { set_line "$1" "\"$2\""; }

# Replaces the setting's line, or else its example, or else adds it above any table.
set_line() {
    local key="${1//_/[_-]}s?\s*=" line lines
    line=$(grep -m1 -nE "^\s*$key" "$settings" || grep -m1 -nE "^#$key" "$settings" || true)
    mapfile -t lines <"$settings"
    if [[ -n $line ]]; then
        lines[${line%%:*} - 1]="$1 = $2"
    else
        lines=("$1 = $2" "${lines[@]#$'\xef\xbb\xbf'}")
    fi
    printf '%s\n' "${lines[@]}" | write_secret root:vigil 640 "$settings"
}
