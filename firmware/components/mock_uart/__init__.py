"""A UART on a pseudo-terminal of its own, for host builds."""

import esphome.codegen as cg
import esphome.config_validation as cv
from esphome.components import mock_board, uart
from esphome.const import CONF_ID
from esphome.types import ConfigType

DEPENDENCIES = ["mock_board", "uart"]

MockUart = cg.esphome_ns.namespace("mock_uart").class_("MockUart", uart.UARTComponent)

CONFIG_SCHEMA = cv.Schema({cv.GenerateID(): cv.declare_id(MockUart)}).extend(mock_board.PART_SCHEMA)


async def to_code(config: ConfigType) -> None:
    cg.new_Pvariable(config[CONF_ID], await mock_board.get_board(config))
