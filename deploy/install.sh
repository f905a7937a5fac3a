#!/usr/bin/env bash
# Makes a Raspberry Pi boot as an AED trainer. Safe to run again, which is also how to upgrade.
set -euo pipefail
umask 022

usage() {
    cat <<'END'
Usage: sudo deploy/install.sh [OPTION]...

  --hardware NAME|FILE   buttons (the first default), classroom, bench, or your own file
  --language CODE        en (the first default), es, fr, de, ko, zh, or your own voice
  --console HOST:PORT    the instructor's page: 0.0.0.0:8765 (the first default), or off
  --self-service         be a station where learners practise alone, with their phones
  --no-self-service      be an AED with a lid and buttons (the first default)
  --new-token            replace the token: paired phones must scan the card again
  --settings-only        leave the installed program as it is
  --uninstall            remove the program and its token; sessions and settings stay
  --dry-run              show what would be done, and change nothing
  --root DIR             install under DIR, and leave this system alone

An option that is left out keeps its last value.
END
}

PROJECT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
readonly PROJECT
readonly PACKAGES=(python3-venv python3-lgpio python3-pyaudio alsa-utils espeak-ng)
readonly BLOCK_BEGIN='# aed: begin' BLOCK_END='# aed: end'

root='' hardware='' language='' console='' self_service=''
dry_run=false uninstall=false new_token=false settings_only=false needs_reboot=false

fail() {
    echo "install.sh: $*" >&2
    exit 2
}

run() {
    if $dry_run; then echo "would run: $*"; else "$@"; fi
}

# For commands that act on the running system, which a scratch root must not.
run_on_system() {
    if [[ $root ]]; then echo "skipped under --root: $*"; else run "$@"; fi
}

# put MODE FILE CONTENT: writes only what differs, and never leaves half a file.
put() {
    local mode=$1 file=$2 content=$3
    [[ -f $file && $(<"$file") == "$content" ]] && return
    if $dry_run; then
        echo "would write: $file"
        return
    fi
    mkdir -p "$(dirname "$file")"
    (umask 077 && printf '%s\n' "$content" >"$file.new")
    chmod "$mode" "$file.new"
    sync "$file.new"
    mv "$file.new" "$file"
    echo "wrote: $file"
}

# setting NAME FILE: its value, if the file is there and readable.
setting() {
    if [[ -r $2 ]]; then sed -n "s/^$1=//p" "$2" | tail -n 1 | tr -d "\r\"'"; fi
}

parse_options() {
    while (($#)); do
        case $1 in
            --hardware=* | --language=* | --console=* | --root=*)
                set -- "${1%%=*}" "${1#*=}" "${@:2}"
                continue
                ;;
            --hardware | --language | --console | --root)
                [[ ${2-} && $2 != --* ]] || fail "$1 needs a value. See --help."
                printf -v "${1#--}" %s "$2"
                shift
                ;;
            --self-service) self_service=true ;;
            --no-self-service) self_service=false ;;
            --new-token) new_token=true ;;
            --settings-only) settings_only=true ;;
            --uninstall) uninstall=true ;;
            --dry-run) dry_run=true ;;
            -h | --help) usage && exit ;;
            *) fail "unknown option '$1'. See --help." ;;
        esac
        shift
    done
    if [[ $root ]]; then
        root=$(realpath -m -- "$root")
        [[ $root != / ]] || fail "--root / is this system: leave the option out."
    fi
    readonly VENV=$root/opt/aed ETC=$root/etc/aed BOOT=$root/boot/firmware/config.txt
    readonly UNIT=$root/etc/systemd/system/aed.service LINK=$root/usr/local/bin/aed
    readonly USERS=$root/etc/sysusers.d/aed.conf MODULES=$root/etc/modules-load.d/aed.conf
}

check_system() {
    local release problem=''
    release=$(setting VERSION_CODENAME /etc/os-release)
    if [[ $release != bookworm && $release != trixie || ! -f $BOOT ]]; then
        problem='this needs Raspberry Pi OS Bookworm or Trixie.'
    elif [[ $(dpkg --print-architecture) != arm64 ]]; then
        problem='this needs the 64-bit Raspberry Pi OS: numba has no 32-bit build.'
    elif ((EUID)); then
        problem='run it with sudo.'
    fi
    [[ $problem ]] || return 0
    $dry_run || fail "$problem"
    echo "A real run would stop here: $problem"
}

# Everything that can be refused is refused before anything changes.
choose_settings() {
    local shipped=$PROJECT/devices/hardware/examples
    self_service=${self_service:-$(setting AED_SELF_SERVICE "$ETC/service.env")}
    [[ $self_service == true ]] || self_service=false
    if $self_service && [[ $language ]]; then
        fail "a self-service station's language is chosen on its page, under Set up."
    fi
    [[ $hardware || -f $ETC/hardware.toml ]] || hardware=buttons
    if [[ $hardware && ! -f $hardware ]]; then
        [[ -f $shipped/$hardware.toml ]] ||
            fail "no hardware file '$hardware'. Name a file, or buttons, classroom or bench."
        hardware=$shipped/$hardware.toml
    fi
    language=${language:-$(setting AED_LANGUAGE "$ETC/service.env")}
    language=${language:-en}
    [[ $language =~ ^[[:alnum:]_-]+$ ]] || fail "'$language' is not a language code."
    [[ -d $PROJECT/aed/rescue/voices/$language || -d $root/var/lib/aed/voices/$language ]] ||
        fail "no language '$language'. Choose a shipped one, or add /var/lib/aed/voices/$language."
    [[ $console || -f $ETC/service.env ]] || console=0.0.0.0:8765
    console=${console:-$(setting AED_CONSOLE "$ETC/service.env")}
    [[ $console != off ]] || console=''
    if $self_service && [[ ! $console =~ : || $console =~ ^(127\.|localhost:|\[::1\]) ]]; then
        fail "phones must reach a self-service station: give --console 0.0.0.0:8765."
    fi
    if [[ $console ]]; then
        [[ $console =~ ^([][[:alnum:].:-]+:)?([1-9][0-9]{3,4})$ ]] ||
            fail "--console takes HOST:PORT, as in 0.0.0.0:8765, or off."
        ((BASH_REMATCH[2] >= 1024 && BASH_REMATCH[2] <= 65535)) ||
            fail "--console needs a port from 1024 to 65535."
    fi
    if $settings_only && ! $dry_run && [[ ! -x $VENV/bin/aed ]]; then
        fail "nothing is installed yet: leave out --settings-only."
    fi
}

install_program() {
    run_on_system apt-get update
    run_on_system apt-get install --yes --no-install-recommends "${PACKAGES[@]}"
    # The system's packages give lgpio and PyAudio, which would otherwise need a compiler.
    run "${PYTHON:-/usr/bin/python3}" -m venv --system-site-packages "$VENV"
    run "$VENV/bin/pip" install --quiet --constraint "$PROJECT/constraints.txt" "$PROJECT"
    run mkdir -p "$(dirname "$LINK")"
    run ln -sfn /opt/aed/bin/aed "$LINK"
}

install_hardware_file() {
    [[ $hardware ]] && ! cmp -s "$hardware" "$ETC/hardware.toml" || return 0
    run "$VENV/bin/aed" serve --check --hardware "$hardware" --console="$console"
    # The file that is replaced may hold a calibration.
    run install -D --verbose --mode=644 --backup=numbered "$hardware" "$ETC/hardware.toml"
}

install_settings() {
    local file=$ETC/service.env others
    others='# More options for "aed serve", as in: AED_OPTIONS=svt --profile classic'$'\nAED_OPTIONS='
    [[ ! -r $file ]] || others=$(sed -E '/^AED_(LANGUAGE|CONSOLE|SELF_SERVICE)=/d' "$file")
    put 644 "$file" "AED_LANGUAGE=$language
AED_CONSOLE=$console
AED_SELF_SERVICE=$self_service
$others"
    if $new_token || [[ ! -s $ETC/token.env ]]; then
        put 600 "$ETC/token.env" "AED_TOKEN=$(od -An -N16 -tx1 /dev/urandom | tr -d ' \n')"
    fi
}

boot_config_without_block() {
    sed "/^$BLOCK_BEGIN/,/^$BLOCK_END/d" "$BOOT"
}

enable_buses() {
    put 644 "$MODULES" i2c-dev
    if [[ ! -f $BOOT ]]; then
        echo "There is no $BOOT, so SPI and I2C are left as they are."
    elif ! grep -q "^$BLOCK_BEGIN" "$BOOT"; then
        needs_reboot=true
        put "$(stat -c %a "$BOOT")" "$BOOT" "$(<"$BOOT")
$BLOCK_BEGIN
[all]
dtparam=spi=on
dtparam=i2c_arm=on
dtparam=i2c_arm_baudrate=400000
$BLOCK_END"
    fi
}

install_service() {
    local unit=aed.service
    if $self_service; then unit=aed-practice.service; fi
    put 644 "$USERS" "$(<"$PROJECT/deploy/sysusers.conf")"
    put 644 "$UNIT" "$(<"$PROJECT/deploy/$unit")"
    run_on_system systemd-sysusers "$USERS"
    run_on_system systemctl daemon-reload
    run_on_system systemctl enable aed.service
    run_on_system systemctl restart --no-block aed.service
}

print_pairing_card() {
    [[ $console ]] || return 0
    local pair=("$VENV/bin/aed" pair --console "$console")
    if $self_service; then pair+=(--https); fi
    # Through the environment: a command line can be read by every user.
    AED_TOKEN=$(setting AED_TOKEN "$ETC/token.env") run "${pair[@]}" ||
        echo "There is no pairing card yet. Join a network, then run this with --settings-only."
}

install_all() {
    choose_settings
    $settings_only || install_program
    install_hardware_file
    install_settings
    $self_service || enable_buses
    install_service
    print_pairing_card
    $dry_run && return
    echo "Installed. It is for manikins and signal generators only: never connect it to a person."
    if $self_service; then echo "That card is yours. Print the learners' card from its Cards tab."; fi
    if $needs_reboot; then echo "Reboot once, to switch on SPI and I2C."; fi
}

uninstall_all() {
    if [[ -f $UNIT ]]; then run_on_system systemctl disable --now aed.service; fi
    if [[ $(readlink "$LINK") == /opt/aed/bin/aed ]]; then run rm "$LINK"; fi
    run rm -rf "$VENV" "$root/var/cache/aed"
    run rm -f "$UNIT" "$USERS" "$MODULES" "$ETC/token.env"
    if [[ -f $BOOT ]]; then put "$(stat -c %a "$BOOT")" "$BOOT" "$(boot_config_without_block)"; fi
    run_on_system systemctl daemon-reload
    $dry_run || echo "Removed. Kept: the sessions in /var/lib/aed, their user 'aed', and /etc/aed."
}

parse_options "$@"
[[ $root ]] || check_system
if $uninstall; then uninstall_all; else install_all; fi
