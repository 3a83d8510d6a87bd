"""A metric that is a word."""

import esphome.codegen as cg
from esphome.components import text_sensor
from esphome.types import ConfigType

from . import CONF_COMFOAIR_ID, CONF_METRIC, METRIC_SCHEMA

CONFIG_SCHEMA = text_sensor.text_sensor_schema().extend(METRIC_SCHEMA)


async def to_code(config: ConfigType) -> None:
    parent = await cg.get_variable(config[CONF_COMFOAIR_ID])
    entity = await text_sensor.new_text_sensor(config)
    cg.add(parent.add_text_sensor(config[CONF_METRIC], entity))
