"""A strip that logs each frame that differs from the last."""

import esphome.codegen as cg
import esphome.config_validation as cv
from esphome.components import light
from esphome.const import CONF_OUTPUT_ID
from esphome.types import ConfigType

from . import in_memory_ns

Strip = in_memory_ns.class_("Strip", light.AddressableLight)

CONFIG_SCHEMA = light.ADDRESSABLE_LIGHT_SCHEMA.extend({cv.GenerateID(CONF_OUTPUT_ID): cv.declare_id(Strip)})


async def to_code(config: ConfigType) -> None:
    strip = cg.new_Pvariable(config[CONF_OUTPUT_ID])
    await light.register_light(strip, config)
    await cg.register_component(strip, config)
