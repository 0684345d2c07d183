# Each install is a venv of its own in releases/. It becomes `current` only after it has shown that it works.

NEEDED_MB=1200
NEEDED_MEMORY_MB=220 # to compile

# The running monitor must not be starved; and if memory runs out all the same, the system is to end our work first.
check_memory() {
    local free_mb
    free_mb=$(awk '/^MemAvailable:/ { print int($2 / 1000) }' "${VIGIL_MEMINFO:-/proc/meminfo}")
    ((free_mb >= NEEDED_MEMORY_MB)) ||
        fail "$free_mb MB of memory is free, and this needs $NEEDED_MEMORY_MB: close the desktop, or stop the station" \
            "meanwhile with 'systemctl stop vigil-station'"
    echo 1000 >/proc/self/oom_score_adj || true
}

build_release() {
    local old extras=station,gpio source=${port:-$(get_setting source)}
    if [[ ${source,,} =~ ^(ble|lsl): ]]; then extras+=,${BASH_REMATCH[1]}; fi
    for old in "$program_dir"/releases/*; do
        [[ $old -ef $current ]] || rm -rf "$old"
    done
    # A disk that filled up would harm the monitor that is running.
    (($(df --output=avail --block-size=1M "$program_dir" | tail -1) >= NEEDED_MB)) ||
        fail "there is too little room in $program_dir: free $NEEDED_MB MB"

    say "Installing the packages. This takes some minutes..."
    release=$(mktemp --directory "$program_dir/releases/$(date --utc +%Y%m%d)-XXXX")
    chmod 755 "$release"
    "$python" -m venv "$release"
    mkdir "$release/tmp" # /tmp may be in memory, and a small Pi has too little
    TMPDIR=$release/tmp nice "$release/bin/python" -I -m pip install --quiet --no-input --no-cache-dir \
        --no-compile --disable-pip-version-check --only-binary :all: "$(dirname "$here")[$extras]" ||
        fail "pip could not install Vigil: see above, and check the network and the clock"
    rm -rf "$release/tmp"
    # Not inside pip, where the two together need 300 MB. A module that is left out only starts more slowly.
    nice "$release/bin/python" -I -m compileall -qq -x /tests/ "$release/lib" || true
    lgpio_files | xargs --no-run-if-empty ln --symbolic --target-directory "$release"/lib/python3*/site-packages
    cp -r --no-preserve=mode "$here" "$release/deploy"
    chmod 755 "$release/deploy/install.sh"
}

# This also compiles the kernels, so the service finds them in its cache and starts at once.
check_release() {
    local vigil=$release/bin/vigil advice board=(--protocol olimex --fs 250 --gain 256)
    local part compile=(as_service nice "$release/bin/python" -I -m edge.running.compiling)
    version=$(as_service "$vigil" --version) || fail "this version does not run here: see above"
    say "Compiling for this processor..."
    for part in $("${compile[@]}"); do # one at a time, to leave memory to the monitor that is running
        "${compile[@]}" "$part" 2>/dev/null || true # the next step says what is wrong
    done
    say "Checking the settings..."
    as_service nice "$release/bin/python" -I "$release/deploy/check_settings.py" "$settings" ||
        fail "this version cannot start with $settings: see above"
    say "Checking the advice on a simulated cardiac arrest..."
    # Without the settings, so that no broker or log hears of this patient.
    advice=$(as_service nice "$vigil" sim arrest "${board[@]}" --output - |
        as_service nice "$vigil" run - "${board[@]}" --fast --json |
        sed -nE 's/.*"advice": ?"(shock|no_shock)".*/\1/p' | uniq | xargs) ||
        fail "this version does not run here: see above"
    [[ $advice == "no_shock shock no_shock" ]] ||
        fail "this version advised '$advice' on sinus rhythm, an arrest and sinus rhythm: please report this"
}

switch_to_release() {
    sync --file-system "$release" # or a power cut could leave `current` leading to empty files
    ln -sfn "$release" "$current.new"
    mv -T "$current.new" "$current"
    if [[ ! -e $command_link ]]; then
        ln -sfn "$current/bin/vigil" "$command_link"
    elif [[ $(readlink "$command_link") != "$current/bin/vigil" ]]; then
        warn "$command_link is another program, and stays: Vigil's command is $current/bin/vigil"
    fi
    write_units
}

drop_old_kernels() {
    as_service find "$cache_dir" -type f -name '*.nb[ic]' ! -newer "$release/pyvenv.cfg" -delete
}
