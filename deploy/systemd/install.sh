#!/bin/sh
# Installs the daemon whose files lie beside this script, and starts it. Run it as root.
# A second run renews the unit, settings and certificate, and keeps the data that is installed.
set -eu
cd "$(dirname "$0")"
unit={{unit}}
unit_file={{unit_file}}
home=/etc/haggle/{{folder}}
data={{data}}

fail() {
    echo "error: $1" >&2
    exit 1
}

[ "$(id -u)" = 0 ] || fail "only root can install a service; use sudo"
[ -x /usr/local/bin/haggle ] || [ -x /usr/bin/haggle ] ||
    fail "haggle is not installed; run: sudo install haggle /usr/local/bin/"
[ -e "$home/$data" ] || [ -e "$data" ] || fail "$data is missing; put it beside this script"
[ -e "$home/key.pem" ] || [ -e key.pem ] || fail "key.pem is missing; put yours beside this script"

install -d -m 700 /etc/haggle
install -d -m 755 "$home"
install -m 644 haggle.env ca.pem cert.pem "$home/"
[ ! -f key.pem ] || install -m 600 key.pem "$home/"
[ ! -f crl.pem ] || install -m 644 crl.pem "$home/"
if [ -d "$data" ]; then
    # A host runs an agent for each model that it has, so those of agents that have left it are set aside.
    install -d -m 755 "$home/$data" "$home/former"
    for model in "$home/$data"/*; do
        [ ! -f "$model" ] || [ -f "$data/${model##*/}" ] || mv "$model" "$home/former/"
    done
    for model in "$data"/*; do
        [ -f "$home/$model" ] || install -m 644 "$model" "$home/$data/"
    done
elif [ -f "$home/$data" ]; then
    echo "Kept $home/$data; to replace it, run: sudo install -m 644 NEW_FILE $home/$data"
else
    install -m 644 "$data" "$home/"
fi
install -m 644 "$unit_file" /etc/systemd/system/
# All instances of a unit would share one dynamic user. systemd hands an existing data folder over to the new one.
install -d -m 755 "/etc/systemd/system/$unit.d"
printf '[Service]\nUser=%s\n' {{user}} >"/etc/systemd/system/$unit.d/user.conf"

systemctl daemon-reload
systemctl enable --quiet "$unit"
systemctl restart "$unit" || fail "$unit did not start; to see why, run: sudo journalctl --unit $unit"
echo "Started $unit"
