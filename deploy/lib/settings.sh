# The monitor's settings file. It is the user's: only what an option asks for is changed.

write_settings() {
    if [[ ! -e $settings ]]; then relocated vigil.toml | write_secret root:vigil 640 "$settings"; fi
    if [[ -n $port ]]; then set_setting source "$port"; fi
    if [[ -n $device ]]; then set_setting device "$device"; fi
}

# Prints a text setting, or nothing.
get_setting() {
    [[ -f $settings ]] || return 0
    sed -nE "s/^\s*${1//_/[_-]}s?\s*=\s*\[?\s*[\"']([^\"']*)[\"'].*/\1/p" "$settings" | tail -1
}

# Replaces the setting's line, or else its example, or else adds it above any table.
set_setting() {
    local key="${1//_/[_-]}s?\s*=" line lines
    line=$(grep -m1 -nE "^\s*$key" "$settings" || grep -m1 -nE "^#$key" "$settings" || true)
    mapfile -t lines <"$settings"
    if [[ -n $line ]]; then
        lines[${line%%:*} - 1]="$1 = \"$2\""
    else
        lines=("$1 = \"$2\"" "${lines[@]#$'\xef\xbb\xbf'}")
    fi
    printf '%s\n' "${lines[@]}" | write_secret root:vigil 640 "$settings"
}
