"""The `canbus` platform on the mock board's channel `can`."""

import esphome.codegen as cg
import esphome.config_validation as cv
from esphome.components import canbus, mock_board
from esphome.const import CONF_ID
from esphome.types import ConfigType

DEPENDENCIES = ["mock_board"]

MockCan = cg.esphome_ns.namespace("mock_can").class_("MockCan", canbus.CanbusComponent)

CONFIG_SCHEMA = canbus.CANBUS_SCHEMA.extend({cv.GenerateID(): cv.declare_id(MockCan)}).extend(mock_board.PART_SCHEMA)


async def to_code(config: ConfigType) -> None:
    var = cg.new_Pvariable(config[CONF_ID], await mock_board.get_board(config))
    await canbus.register_canbus(var, config)
