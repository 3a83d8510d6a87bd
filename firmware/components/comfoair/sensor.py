"""A metric that is a number."""

import esphome.codegen as cg
from esphome.components import sensor
from esphome.types import ConfigType

from . import CONF_COMFOAIR_ID, CONF_METRIC, METRIC_SCHEMA

CONFIG_SCHEMA = sensor.sensor_schema().extend(METRIC_SCHEMA)


async def to_code(config: ConfigType) -> None:
    parent = await cg.get_variable(config[CONF_COMFOAIR_ID])
    entity = await sensor.new_sensor(config)
    cg.add(parent.add_sensor(config[CONF_METRIC], entity))
