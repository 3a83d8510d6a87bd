"""A binary sensor that follows a pin of the mock board."""

import esphome.codegen as cg
import esphome.config_validation as cv
from esphome.components import binary_sensor
from esphome.const import CONF_PIN
from esphome.types import ConfigType

from . import PART_SCHEMA, get_board, mock_board_ns

DEPENDENCIES = ["mock_board"]

MockInput = mock_board_ns.class_("MockInput", binary_sensor.BinarySensor, cg.Component)

CONFIG_SCHEMA = (
    binary_sensor.binary_sensor_schema(MockInput)
    .extend({cv.Required(CONF_PIN): cv.string_strict})
    .extend(PART_SCHEMA)
    .extend(cv.COMPONENT_SCHEMA)
)


async def to_code(config: ConfigType) -> None:
    part = await binary_sensor.new_binary_sensor(config, await get_board(config), config[CONF_PIN])
    await cg.register_component(part, config)
