"""The device's side of each protocol."""

from tankd_sim.protocols import modbus
from tankd_sim.protocols.contract import Protocol

PROTOCOLS: dict[str, Protocol] = {
    "modbus-rtu": modbus.RTU,
    "modbus-ascii": modbus.ASCII,
    "modbus-tcp": modbus.TCP,
}
