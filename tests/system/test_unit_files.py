"""What the unit, the udev rules and the manual's restore would do, as far as that shows without a live systemd."""

import grp
import os
import pwd
import re
import subprocess

from tests.support.configs import EXAMPLES

ROOT = EXAMPLES.parent


def values_of(key):
    lines = re.findall(rf"^{key}=(.*)", (ROOT / "systemd/tankd.service").read_text(), re.MULTILINE)
    return set(" ".join(lines).split())


def test_the_driver_of_each_allowed_usb_port_is_loaded_before_the_unit_starts():
    assert {"char-ttyUSB", "char-ttyACM"} <= values_of("DeviceAllow")
    assert {"modprobe@usbserial.service", "modprobe@cdc_acm.service"} <= values_of("Wants") & values_of("After")


def test_no_rule_gives_one_name_to_two_ports_of_an_adapter():
    rules = [
        line for line in (ROOT / "systemd/70-tankd.rules").read_text().splitlines() if line.startswith("SUBSYSTEM")
    ]
    by_interface, by_number = [("00", "0"), ("01", "0")], [("00", "0"), ("00", "1")]
    for rule in rules:
        tests = dict(re.findall(r'(\w+)}=="([^"]*)"', rule))
        for ports in (by_interface, by_number):
            matched = [
                (interface, number)
                for interface, number in ports
                if tests.get("ID_USB_INTERFACE_NUM", "00" if "ID_PATH" in tests else interface) == interface
                and tests.get("port_number", number) == number
            ]
            assert len(matched) <= 1
    assert len(rules) == 3


def test_the_manuals_restore_leaves_the_copy_to_the_services_user_and_keeps_the_old_files(tmp_path):
    user = pwd.getpwnam("nobody") if os.geteuid() == 0 else pwd.getpwuid(os.geteuid())
    (script,) = re.findall(
        r"systemctl stop tankd\n(.*?)systemctl start", (ROOT / "docs/service.md").read_text(), re.DOTALL
    )
    script = script.replace("/var/lib/tankd", str(tmp_path)).replace("/media/usb", str(tmp_path))
    script = script.replace("-o tankd -g tankd", f"-o {user.pw_name} -g {grp.getgrgid(user.pw_gid).gr_name}")
    for name in ("tankd.db", "tankd.db-wal", "copy.db"):
        (tmp_path / name).write_text(name)
    subprocess.run(["sh", "-ec", script], check=True)
    restored = tmp_path / "tankd.db"
    assert (restored.read_text(), restored.stat().st_uid, restored.stat().st_mode & 0o777) == (
        "copy.db",
        user.pw_uid,
        0o660,
    )
    assert sorted(path.name for path in tmp_path.glob("old-*/*")) == ["tankd.db", "tankd.db-wal"]
