"""A metric that can be set: `options` maps each of its payloads to a command key."""

import esphome.codegen as cg
import esphome.config_validation as cv
from esphome.components import select
from esphome.const import CONF_OPTIONS
from esphome.types import ConfigType

from . import CONF_COMFOAIR_ID, CONF_METRIC, METRIC_SCHEMA, comfoair_ns

CommandSelect = comfoair_ns.class_("CommandSelect", select.Select)

CONFIG_SCHEMA = (
    select.select_schema(CommandSelect)
    .extend(METRIC_SCHEMA)
    .extend({cv.Required(CONF_OPTIONS): cv.Schema({cv.string: cv.string_strict})})
)


async def to_code(config: ConfigType) -> None:
    parent = await cg.get_variable(config[CONF_COMFOAIR_ID])
    keys = config[CONF_OPTIONS]
    entity = await select.new_select(config, parent, list(keys.values()), options=list(keys))
    cg.add(parent.add_select(config[CONF_METRIC], entity))
