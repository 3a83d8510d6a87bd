"""The SD16 board: 16 ports of two relay outputs and one input, on three MCP23017s."""

import esphome.codegen as cg
import esphome.config_validation as cv
from esphome.components import binary_sensor, i2c, ota, oxrs
from esphome.const import CONF_I2C_ID, CONF_ID, CONF_PORT, DEVICE_CLASS_SMOKE
from esphome.types import ConfigType

DEPENDENCIES = ["i2c", "ota", "oxrs"]
AUTO_LOAD = ["binary_sensor"]

CONF_ALARMS = "alarms"
PORTS = 16

SmokeDetector = cg.esphome_ns.namespace("smoke_detector").class_("SmokeDetector", cg.Component)

ALARM_SCHEMA = binary_sensor.binary_sensor_schema(device_class=DEVICE_CLASS_SMOKE).extend(
    {cv.Required(CONF_PORT): cv.int_range(min=1, max=PORTS)}
)

CONFIG_SCHEMA = (
    cv.Schema(
        {
            cv.GenerateID(): cv.declare_id(SmokeDetector),
            cv.GenerateID(CONF_I2C_ID): cv.use_id(i2c.I2CBus),
            cv.Optional(CONF_ALARMS, default=[]): cv.ensure_list(ALARM_SCHEMA),
        }
    )
    .extend(oxrs.EXTENSION_SCHEMA)
    .extend(cv.COMPONENT_SCHEMA)
)


async def to_code(config: ConfigType) -> None:
    detector = cg.new_Pvariable(config[CONF_ID], await cg.get_variable(config[CONF_I2C_ID]))
    await cg.register_component(detector, config)
    await oxrs.register_extension(detector.api(), config)
    ota.request_ota_state_listeners()
    for alarm in config[CONF_ALARMS]:
        cg.add(detector.add_alarm_sensor(alarm[CONF_PORT], await binary_sensor.new_binary_sensor(alarm)))
