"""The OXRS REST API and MQTT topics, which other components extend."""

import esphome.codegen as cg
import esphome.config_validation as cv
from esphome.const import CONF_ID
from esphome.cpp_generator import MockObj
from esphome.types import ConfigType

CONF_OXRS_ID = "oxrs_id"

oxrs_ns = cg.esphome_ns.namespace("oxrs")
OxrsComponent = oxrs_ns.class_("OxrsComponent", cg.Component)
Extension = oxrs_ns.class_("Extension")

EXTENSION_SCHEMA = cv.Schema({cv.GenerateID(CONF_OXRS_ID): cv.use_id(OxrsComponent)})


async def register_extension(extension: MockObj, config: ConfigType) -> None:
    """Add an `oxrs::Extension` whose config schema extends EXTENSION_SCHEMA."""
    parent = await cg.get_variable(config[CONF_OXRS_ID])
    cg.add(parent.add_extension(extension))
