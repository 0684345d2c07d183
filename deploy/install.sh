#!/usr/bin/env bash
# Installs, upgrades and removes Vigil on 64-bit Raspberry Pi OS, or another Debian. See docs/raspberry-pi.md.
set -euo pipefail
umask 022

if [[ $(uname) != Linux ]]; then
    echo "install.sh: this sets up a service of Linux's; elsewhere, install Vigil with pip: see docs/installing.md" >&2
    exit 2
fi

here=$(dirname "$(realpath "${BASH_SOURCE[0]}")")
# shellcheck source=deploy/lib/system.sh
source "$here/lib/system.sh"
# shellcheck source=deploy/lib/release.sh
source "$here/lib/release.sh"
# shellcheck source=deploy/lib/settings.sh
source "$here/lib/settings.sh"
# shellcheck source=deploy/lib/outlets.sh
source "$here/lib/outlets.sh"
# shellcheck source=deploy/lib/broker.sh
source "$here/lib/broker.sh"
# shellcheck source=deploy/lib/services.sh
source "$here/lib/services.sh"
# shellcheck source=deploy/lib/undo.sh
source "$here/lib/undo.sh"

usage() {
    cat <<'TEXT'
Usage: sudo deploy/install.sh [OPTION...]      install this copy of Vigil, or upgrade to it
         --source NAME   monitor this port, tcp:// or udp:// address, ble:NAME or lsl:NAME, now and at every boot
         --device ID     the monitor's name on screens (default: the host's name)
         --web PORT      serve this bed's page here, with no broker
         --sound         sound alarms on the sound card
         --buzzer PIN    sound them on a buzzer at this GPIO number
         --button PIN    acknowledge them with a button at this GPIO number
         --broker        set up Mosquitto here, with a login for the monitor
         --station       serve the page of every bed here (implies --broker)
         With none of --web, --sound, --buzzer and --station, alarms go to the sound card and a page on port 8081.
       sudo deploy/install.sh add-device ID    print a new broker password for another monitor
       sudo deploy/install.sh add-screen NAME  the same, for a station or Home Assistant
       sudo deploy/install.sh remove-login NAME
       sudo deploy/install.sh uninstall        remove the program, and keep settings and data
         --purge         remove those too

With --prefix DIR, any of these writes under DIR alone, needs no root, and touches no user, package or service.
TEXT
}

parse_arguments() {
    action=install name="" prefix="" port="" device="" wants_broker=false wants_station=false wants_purge=false
    web_port="" wants_sound=false buzzer_pin="" button_pin=""
    local -A action_of_option=([--source]=install [--device]=install [--broker]=install [--station]=install
        [--web]=install [--sound]=install [--buzzer]=install [--button]=install [--purge]=uninstall)
    local option options=()
    while (($#)); do
        option=$1
        shift
        if [[ $option == --*=* ]]; then
            set -- "${option#*=}" "$@"
            option=${option%%=*}
        fi
        case $option in
        --source | --device | --web | --buzzer | --button | --prefix | add-device | add-screen | remove-login)
            [[ -n ${1-} && $1 != -* ]] || refuse "$option needs a value: see --help"
            ;;&
        --source) port=$1 && shift ;;
        --device) device=$1 && shift ;;
        --prefix) prefix=$(realpath --canonicalize-missing -- "$1") && shift ;;
        --web) web_port=$1 && shift ;;
        --sound) wants_sound=true ;;
        --buzzer) buzzer_pin=$1 && shift ;;
        --button) button_pin=$1 && shift ;;
        --broker) wants_broker=true ;;
        --station) wants_broker=true wants_station=true ;;
        --purge) wants_purge=true ;;
        add-device | add-screen | remove-login) action=$option name=$1 && shift ;;
        uninstall) action=$option ;;
        -h | --help) usage && exit ;;
        *) refuse "there is no option or command '$option': see --help" ;;
        esac
        options+=("$option")
    done
    for option in "${options[@]}"; do
        [[ ${action_of_option[$option]-$action} == "$action" ]] || refuse "$option does not go with $action: see --help"
    done
    [[ $prefix =~ ^(/[A-Za-z0-9_.+-]+)*$ ]] || refuse "--prefix must be a folder named with letters, digits and _.+- alone"
    [[ $port != ble: ]] || refuse "a strap must be named, as in ble:A1B2C3D4, or a restart might take another person's"
    [[ -z $port || $port =~ ^(/|tcp://|udp://|ble:|lsl:)[^\"\\[:cntrl:]]+$ ]] ||
        refuse "--source must be the whole path of a port, such as /dev/ttyUSB0, or begin with tcp://, udp://, ble: or lsl:"
    [[ -z $web_port || ($web_port =~ ^[1-9][0-9]{3,4}$ && $web_port -ge 1024 && $web_port -le 65535) ]] ||
        refuse "--web must be a port from 1024 to 65535, such as 8080"
    [[ $buzzer_pin:$button_pin =~ ^([0-9]|1[0-9]|2[0-7])?:([0-9]|1[0-9]|2[0-7])?$ ]] ||
        refuse "--buzzer and --button each take a GPIO number from 0 to 27"
    [[ -z $name$device || $name$device =~ ^[A-Za-z0-9_-]{1,64}$ ]] ||
        refuse "'$name$device' cannot name a login: use up to 64 letters, digits, _ and -"
}

install_vigil() {
    [[ -f $here/../pyproject.toml ]] || refuse "to install or upgrade, run deploy/install.sh in a copy of Vigil's source"
    # The broker's rules name the device, so a new name needs a new login.
    if [[ -n $device ]] && uses_own_broker; then wants_broker=true; fi
    if $wants_broker; then check_broker_is_free; fi
    choose_default_outlets
    check_pages_have_a_port_each
    install_packages
    make_user_and_folders
    note_running_services

    check_memory
    begin_changes
    build_release
    write_settings
    renew_screen_rules
    if $wants_broker; then set_up_broker; fi
    if $wants_station; then set_up_station; fi
    check_release
    switch_to_release
    restart_running_services
    keep_changes

    drop_old_kernels
    say "Installed $version. Its settings are in $settings."
    start_new_services
    say_where_alarms_go
}

uninstall_vigil() {
    remove_services
    if [[ $(readlink "$command_link") == "$current/bin/vigil" ]]; then rm "$command_link"; fi
    rm -rf "$program_dir" "$cache_dir" "$prefix"/var/cache/{,private/}vigil-station
    if ! $wants_purge; then
        say "Removed Vigil. Kept: $settings_dir, $data_dir, the station's beds and the broker's logins." \
            "'uninstall --purge' removes them."
        return
    fi
    remove_broker_settings
    rm -rf "$settings_dir" "$data_dir" "$prefix"/var/lib/{,private/}vigil-station "$unit_dir"/vigil{,-station}.service.d
    remove_user
    say "Removed Vigil, with its settings and data."
}

main() {
    parse_arguments "$@"
    set_paths
    if [[ $action == install ]]; then check_machine; fi
    take_lock
    case $action in
    install) install_vigil ;;
    uninstall) uninstall_vigil ;;
    add-device | add-screen) print_new_login "${action#add-}" "$name" ;;
    remove-login) remove_login "$name" ;;
    esac
}

main "$@"
