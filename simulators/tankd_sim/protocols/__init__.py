"""The device's side of each protocol."""

from tankd_sim.protocols import dcon, hart, levelmaster, lls, modbus, nmea, witmotion
from tankd_sim.protocols.contract import Protocol

PROTOCOLS: dict[str, Protocol] = {
    "modbus-rtu": modbus.RTU,
    "modbus-ascii": modbus.ASCII,
    "modbus-tcp": modbus.TCP,
    "nmea": nmea.NMEA,
    "witmotion": witmotion.WITMOTION,
    "hart": hart.HART,
    "lls": lls.LLS,
    "levelmaster": levelmaster.LEVELMASTER,
    "dcon": dcon.DCON,
}
