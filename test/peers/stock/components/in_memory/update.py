"""An update that is on offer until it is installed."""

import esphome.codegen as cg
from esphome.components import update
from esphome.types import ConfigType

from . import in_memory_ns

Update = in_memory_ns.class_("Update", update.UpdateEntity, cg.Component)

CONFIG_SCHEMA = update.update_schema(Update)


async def to_code(config: ConfigType) -> None:
    await cg.register_component(await update.new_update(config), config)
