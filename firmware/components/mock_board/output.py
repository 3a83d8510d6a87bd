"""An output whose level shows on a pin of the mock board."""

import esphome.codegen as cg
import esphome.config_validation as cv
from esphome.components import output
from esphome.const import CONF_ID, CONF_PIN
from esphome.types import ConfigType

from . import PART_SCHEMA, get_board, mock_board_ns

DEPENDENCIES = ["mock_board"]

MockOutput = mock_board_ns.class_("MockOutput", output.FloatOutput)

CONFIG_SCHEMA = output.FLOAT_OUTPUT_SCHEMA.extend(
    {cv.Required(CONF_ID): cv.declare_id(MockOutput), cv.Required(CONF_PIN): cv.string_strict}
).extend(PART_SCHEMA)


async def to_code(config: ConfigType) -> None:
    part = cg.new_Pvariable(config[CONF_ID], await get_board(config), config[CONF_PIN])
    await output.register_output(part, config)
