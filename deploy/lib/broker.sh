# Mosquitto on this machine: its settings, and a password and access rules for each login.

OWN_BROKER=mqtt://127.0.0.1:1883

uses_own_broker() {
    [[ -f $broker_settings && $(get_setting mqtt) == "$OWN_BROKER" ]]
}

check_broker_is_free() {
    [[ ! -f $broker_settings ]] || return 0
    local theirs
    theirs=$(grep -lsE '^\s*(listener|port|password_file|acl_file|allow_anonymous|(auth_|global_)?plugin)\s' \
        "$prefix"/etc/mosquitto/{mosquitto.conf,conf.d/*.conf} | head -1) || true
    [[ -z $theirs ]] ||
        refuse "Mosquitto is already set up in $theirs, and ours would lock its clients out:" \
            "leave out --broker and --station, and name that broker in $settings"
}

set_up_broker() {
    local id password
    mkdir -p "$logins_dir" "${broker_settings%/*}"
    touch "$logins_dir"/{passwords,acl}
    restrict mosquitto:mosquitto 600 "$logins_dir"/{passwords,acl}
    if [[ ! -f $broker_settings ]]; then
        relocated mosquitto/vigil.conf >"$broker_settings"
        broker_needs=restart
    fi

    id=$(get_setting device)
    [[ -n $id ]] || id=$(uname -n | cut -d. -f1 | tr -c 'A-Za-z0-9_\n-' -)
    [[ $id =~ ^[A-Za-z0-9_-]{1,64}$ ]] || refuse "'$id' cannot name a login: give --device with letters, digits, _ and -"
    if ! uses_own_broker || [[ $(get_setting mqtt_user) != "$id" ]] || ! has_login "$id"; then
        add_login device "$id"
        write_secret root:vigil 640 "$settings_dir/mqtt-password" <<<"$password"
        set_setting device "$id"
        set_setting mqtt "$OWN_BROKER"
        set_setting mqtt_user "$id"
        set_setting mqtt_password_file "$settings_dir/mqtt-password"
    fi
}

set_up_station() {
    local password
    [[ ! -e $settings_dir/station.env ]] || return 0
    add_login screen station
    sed "s/@PASSWORD@/$password/" "$here/station.env" | write_secret root:root 600 "$settings_dir/station.env"
}

# A login keeps its rules over an upgrade, so give screens the one that lets Home Assistant delete a bed.
renew_screen_rules() {
    local rule='topic write homeassistant/device/+/config'
    [[ -f $logins_dir/acl ]] && grep -qFx 'topic write vigil/+/command' "$logins_dir/acl" || return 0
    ! grep -qFx "$rule" "$logins_dir/acl" || return 0
    sed "\|^topic write vigil/+/command\$|a $rule" "$logins_dir/acl" | write_secret mosquitto:mosquitto 600 "$logins_dir/acl"
    broker_needs=${broker_needs:-reload-or-restart}
}

has_login() { grep -q "^$1:" "$logins_dir/passwords"; }

# Usage: add_login device|screen NAME. Sets `password`. A login that exists keeps its rules.
add_login() {
    local kind=screen entry=$logins_dir/entry
    if grep -qFx "user $2" "$logins_dir/acl"; then
        if grep -qF " vigil/$2/" "$logins_dir/acl"; then kind=device; fi
        [[ $kind == "$1" ]] || refuse "'$2' is already the login of a $kind: choose another name"
    else
        { sed "s/@NAME@/$2/g" "$here/mosquitto/$1.acl" && echo; } >>"$logins_dir/acl"
    fi
    password=$(od -An -N16 -tx1 /dev/urandom | tr -d ' \n')
    # Through a file, since every user can read a command line.
    write_secret root:root 600 "$entry" <<<"$2:$password"
    mosquitto_passwd -U "$entry"
    sed "/^$2:/d" "$logins_dir/passwords" | cat - "$entry" | write_secret mosquitto:mosquitto 600 "$logins_dir/passwords"
    rm "$entry"
    broker_needs=${broker_needs:-reload-or-restart}
}

# Usage: print_new_login device|screen NAME
print_new_login() {
    local password
    check_login_is_for_another "$2"
    add_login "$1" "$2"
    tell_broker
    warn "the password of '$2' follows, and cannot be shown again"
    say "$password"
}

remove_login() {
    check_login_is_for_another "$1"
    has_login "$1" || refuse "there is no login '$1': the logins are $(cut -d: -f1 "$logins_dir/passwords" | xargs)"
    sed "/^$1:/d" "$logins_dir/passwords" | write_secret mosquitto:mosquitto 600 "$logins_dir/passwords"
    awk -v RS= -v ORS='\n\n' "!/(^|\n)user $1(\n|\$)/" "$logins_dir/acl" |
        write_secret mosquitto:mosquitto 600 "$logins_dir/acl"
    broker_needs=reload-or-restart
    tell_broker
}

check_login_is_for_another() {
    [[ -f $logins_dir/passwords ]] || refuse "there is no broker here: install with --broker first"
    if { uses_own_broker && [[ $(get_setting mqtt_user) == "$1" ]]; } ||
        grep -qsFx "VIGIL_MQTT_USER=$1" "$settings_dir/station.env"; then
        refuse "'$1' is this machine's own login, and changing it would cut its alarms off: choose another name"
    fi
}

tell_broker() {
    if [[ -n ${broker_needs-} ]] && has_systemd; then
        control "$broker_needs" mosquitto || fail "Mosquitto did not start: see 'journalctl -u mosquitto'"
    fi
}

remove_broker_settings() {
    [[ -f $broker_settings ]] || return 0
    rm -rf "$broker_settings" "$logins_dir"
    if has_systemd; then control try-restart mosquitto || true; fi
}
