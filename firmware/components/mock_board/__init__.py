"""The wires of a host build, which mock hardware plugs into."""

import esphome.codegen as cg
import esphome.config_validation as cv
from esphome.components import oxrs
from esphome.const import CONF_ID, PLATFORM_HOST
from esphome.cpp_generator import MockObj
from esphome.types import ConfigType

DEPENDENCIES = ["oxrs"]

CONF_MOCK_BOARD_ID = "mock_board_id"

mock_board_ns = cg.esphome_ns.namespace("mock_board")
MockBoard = mock_board_ns.class_("MockBoard", oxrs.Extension)

CONFIG_SCHEMA = cv.All(
    cv.Schema({cv.GenerateID(): cv.declare_id(MockBoard)}).extend(oxrs.EXTENSION_SCHEMA),
    cv.only_on(PLATFORM_HOST),
)

PART_SCHEMA = cv.Schema({cv.GenerateID(CONF_MOCK_BOARD_ID): cv.use_id(MockBoard)})


async def get_board(config: ConfigType) -> MockObj:
    """The board, for a part whose config schema extends PART_SCHEMA."""
    return await cg.get_variable(config[CONF_MOCK_BOARD_ID])


async def to_code(config: ConfigType) -> None:
    await oxrs.register_extension(cg.new_Pvariable(config[CONF_ID]), config)
