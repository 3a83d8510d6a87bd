"""An I2C bus with the chips of an SD16 board on it, for host builds."""

import esphome.codegen as cg
import esphome.config_validation as cv
from esphome.components import i2c, mock_board
from esphome.const import CONF_ID
from esphome.types import ConfigType

DEPENDENCIES = ["i2c", "mock_board"]

MockSd16 = cg.esphome_ns.namespace("mock_sd16").class_("MockSd16", i2c.I2CBus)

CONFIG_SCHEMA = cv.Schema({cv.GenerateID(): cv.declare_id(MockSd16)}).extend(mock_board.PART_SCHEMA)


async def to_code(config: ConfigType) -> None:
    cg.new_Pvariable(config[CONF_ID], await mock_board.get_board(config))
