"""Home Assistant's MQTT discovery for the entities of every OXRS extension."""

import esphome.codegen as cg
import esphome.config_validation as cv
from esphome.components import oxrs
from esphome.const import CONF_ID
from esphome.types import ConfigType

DEPENDENCIES = ["oxrs"]

DiscoveryComponent = cg.esphome_ns.namespace("hass_discovery").class_("DiscoveryComponent", cg.Component)

CONFIG_SCHEMA = (
    cv.Schema({cv.GenerateID(): cv.declare_id(DiscoveryComponent)})
    .extend(oxrs.EXTENSION_SCHEMA)
    .extend(cv.COMPONENT_SCHEMA)
)


async def to_code(config: ConfigType) -> None:
    parent = await cg.get_variable(config[oxrs.CONF_OXRS_ID])
    component = cg.new_Pvariable(config[CONF_ID], parent.device())
    await cg.register_component(component, config)
    await oxrs.register_extension(component, config)
