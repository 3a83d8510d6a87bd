"""Senses which devices on the user's WiFi network are near."""

import esphome.codegen as cg
import esphome.config_validation as cv
from esphome.components import binary_sensor, mock_board, output, oxrs, sensor, socket
from esphome.const import CONF_ID, STATE_CLASS_MEASUREMENT
from esphome.core import CORE
from esphome.cpp_generator import MockObj
from esphome.types import ConfigType

DEPENDENCIES = ["oxrs"]
AUTO_LOAD = ["sensor", "socket"]

CONF_BUTTON = "button"
CONF_BUZZER = "buzzer"
CONF_LED = "led"
CONF_PRESENT_COUNT = "present_count"
CONF_RADIO_ID = "radio_id"

proximity_ns = cg.esphome_ns.namespace("proximity")
ProximityComponent = proximity_ns.class_("ProximityComponent", cg.Component)
Esp32Radio = proximity_ns.class_("Esp32Radio")
HostRadio = proximity_ns.class_("HostRadio")

BASE_SCHEMA = (
    cv.Schema(
        {
            cv.GenerateID(): cv.declare_id(ProximityComponent),
            cv.Required(CONF_LED): cv.use_id(output.BinaryOutput),
            cv.Required(CONF_BUZZER): cv.use_id(output.BinaryOutput),
            cv.Required(CONF_BUTTON): cv.use_id(binary_sensor.BinarySensor),
            cv.Required(CONF_PRESENT_COUNT): sensor.sensor_schema(
                icon="mdi:cellphone-wireless", accuracy_decimals=0, state_class=STATE_CLASS_MEASUREMENT
            ),
        }
    )
    .extend(oxrs.EXTENSION_SCHEMA)
    .extend(cv.COMPONENT_SCHEMA)
)
ESP32_SCHEMA = BASE_SCHEMA.extend({cv.GenerateID(CONF_RADIO_ID): cv.declare_id(Esp32Radio)})
HOST_SCHEMA = BASE_SCHEMA.extend({cv.GenerateID(CONF_RADIO_ID): cv.declare_id(HostRadio)}, mock_board.PART_SCHEMA)


def _platform_schema(config: ConfigType) -> ConfigType:
    return HOST_SCHEMA(config) if CORE.is_host else cv.All(cv.requires_component("wifi"), ESP32_SCHEMA)(config)


CONFIG_SCHEMA = cv.All(cv.only_on(["esp32", "host"]), _platform_schema, socket.consume_sockets(1, "proximity"))


async def _new_radio(config: ConfigType) -> MockObj:
    if CORE.is_host:
        return cg.new_Pvariable(config[CONF_RADIO_ID], await mock_board.get_board(config))
    return cg.new_Pvariable(config[CONF_RADIO_ID])


async def to_code(config: ConfigType) -> None:
    component = cg.new_Pvariable(
        config[CONF_ID],
        await _new_radio(config),
        await cg.get_variable(config[CONF_LED]),
        await cg.get_variable(config[CONF_BUZZER]),
        await cg.get_variable(config[CONF_BUTTON]),
        await sensor.new_sensor(config[CONF_PRESENT_COUNT]),
    )
    await cg.register_component(component, config)
    await oxrs.register_extension(component.extension(), config)
