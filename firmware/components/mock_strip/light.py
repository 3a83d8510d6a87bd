"""An addressable strip in memory, whose pixels the mock board shows."""

import esphome.codegen as cg
import esphome.config_validation as cv
from esphome.components import light, mock_board
from esphome.const import CONF_NUM_LEDS, CONF_OUTPUT_ID
from esphome.core import CORE
from esphome.helpers import write_file_if_changed
from esphome.types import ConfigType

DEPENDENCIES = ["mock_board"]

CONF_CHANNEL_COLORS = "channel_colors"

# ESPHome's E1.31 receiver takes only the joining of multicast groups from lwIP. With these in place of lwIP's
# headers it builds for the host unchanged.
LWIP_HEADERS = {
    "igmp.h": """\
#include "esphome/components/mock_strip/multicast.h"
#define ip4_addr_t esphome::network::IPAddress
#define err_t int
#define igmp_joingroup(interface, group) esphome::mock_strip::join_group(*(group))
#define igmp_leavegroup(interface, group) esphome::mock_strip::leave_group(*(group))
""",
    "init.h": "",
    "ip4_addr.h": "",
    "ip_addr.h": "",
}

MockStrip = cg.esphome_ns.namespace("mock_strip").class_("MockStrip", light.AddressableLight)

CONFIG_SCHEMA = (
    light.ADDRESSABLE_LIGHT_SCHEMA.extend(
        {
            cv.GenerateID(CONF_OUTPUT_ID): cv.declare_id(MockStrip),
            cv.Required(CONF_NUM_LEDS): cv.positive_not_null_int,
            cv.Optional(CONF_CHANNEL_COLORS, default="RGB"): light.validate_channel_colors,
        }
    )
    .extend(mock_board.PART_SCHEMA)
    .extend(cv.COMPONENT_SCHEMA)
)


async def to_code(config: ConfigType) -> None:
    board = await mock_board.get_board(config)
    strip = cg.new_Pvariable(config[CONF_OUTPUT_ID], board, config[CONF_NUM_LEDS], "W" in config[CONF_CHANNEL_COLORS])
    await light.register_light(strip, config)
    await cg.register_component(strip, config)
    for name, text in LWIP_HEADERS.items():
        write_file_if_changed(CORE.relative_src_path("lwip", name), f"#pragma once\n{text}")
