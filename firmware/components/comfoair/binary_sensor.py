"""A metric that is true or false."""

import esphome.codegen as cg
from esphome.components import binary_sensor
from esphome.types import ConfigType

from . import CONF_COMFOAIR_ID, CONF_METRIC, METRIC_SCHEMA

CONFIG_SCHEMA = binary_sensor.binary_sensor_schema().extend(METRIC_SCHEMA)


async def to_code(config: ConfigType) -> None:
    parent = await cg.get_variable(config[CONF_COMFOAIR_ID])
    entity = await binary_sensor.new_binary_sensor(config)
    cg.add(parent.add_binary_sensor(config[CONF_METRIC], entity))
