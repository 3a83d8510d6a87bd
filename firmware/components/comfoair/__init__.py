"""A bridge between the CAN bus of a Zehnder ComfoAir Q and the network."""

import esphome.codegen as cg
import esphome.config_validation as cv
from esphome.components import canbus, oxrs
from esphome.components.binary_sensor import binary_sensor_schema, new_binary_sensor
from esphome.components.text_sensor import new_text_sensor, text_sensor_schema
from esphome.const import CONF_ID, DEVICE_CLASS_CONNECTIVITY, ENTITY_CATEGORY_DIAGNOSTIC
from esphome.types import ConfigType

DEPENDENCIES = ["canbus", "oxrs"]
AUTO_LOAD = ["binary_sensor", "select", "sensor", "text_sensor"]

CONF_BUS_ONLINE = "bus_online"
CONF_COMFOAIR_ID = "comfoair_id"
CONF_ERRORS = "errors"
CONF_METRIC = "metric"

comfoair_ns = cg.esphome_ns.namespace("comfoair")
ComfoAir = comfoair_ns.class_("ComfoAir", cg.Component, oxrs.Extension)

CONFIG_SCHEMA = (
    cv.Schema(
        {
            cv.GenerateID(): cv.declare_id(ComfoAir),
            cv.GenerateID(canbus.CONF_CANBUS_ID): cv.use_id(canbus.CanbusComponent),
            cv.Optional(CONF_BUS_ONLINE): binary_sensor_schema(
                device_class=DEVICE_CLASS_CONNECTIVITY,
                entity_category=ENTITY_CATEGORY_DIAGNOSTIC,
            ),
            cv.Optional(CONF_ERRORS): text_sensor_schema(entity_category=ENTITY_CATEGORY_DIAGNOSTIC),
        }
    )
    .extend(oxrs.EXTENSION_SCHEMA)
    .extend(cv.COMPONENT_SCHEMA)
)

# What every entity that shows a metric has.
METRIC_SCHEMA = cv.Schema(
    {
        cv.GenerateID(CONF_COMFOAIR_ID): cv.use_id(ComfoAir),
        cv.Required(CONF_METRIC): cv.string_strict,
    }
)


async def to_code(config: ConfigType) -> None:
    bus = await cg.get_variable(config[canbus.CONF_CANBUS_ID])
    var = cg.new_Pvariable(config[CONF_ID], bus)
    await cg.register_component(var, config)
    await oxrs.register_extension(var, config)
    if bus_online := config.get(CONF_BUS_ONLINE):
        cg.add(var.set_bus_sensor(await new_binary_sensor(bus_online)))
    if errors := config.get(CONF_ERRORS):
        cg.add(var.set_errors_sensor(await new_text_sensor(errors)))
