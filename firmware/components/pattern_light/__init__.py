"""Gives ESPHome lights a pattern engine, an OXRS command and muwerk's topics."""

import re

import esphome.codegen as cg
import esphome.config_validation as cv
from esphome.components import light, oxrs, text
from esphome.const import CONF_ID, CONF_LIGHT_ID, CONF_MODE, CONF_NAME
from esphome.types import ConfigType

DEPENDENCIES = ["light", "oxrs"]
AUTO_LOAD = ["text"]

CONF_LIGHTS = "lights"
# The most that ESPHome lets a text entity hold.
MAX_MODE_LENGTH = 255

pattern_light_ns = cg.esphome_ns.namespace("pattern_light")
LightApi = pattern_light_ns.class_("LightApi", cg.Component)
PatternLight = pattern_light_ns.class_("PatternLight", text.Text)


def topic_level(value: object) -> str:
    name: str = cv.string(value)
    if not re.fullmatch(r"[A-Za-z0-9_-]{1,32}", name):
        raise cv.Invalid("A light's name is part of MQTT topics: use up to 32 letters, digits, - and _")
    return name


def distinct_names(lights: list[ConfigType]) -> list[ConfigType]:
    if len({entry[CONF_NAME] for entry in lights}) < len(lights):
        raise cv.Invalid("Two lights have the same name")
    return lights


LIGHT_SCHEMA = cv.Schema(
    {
        cv.Required(CONF_LIGHT_ID): cv.use_id(light.LightState),
        cv.Required(CONF_NAME): topic_level,
        cv.Required(CONF_MODE): text.text_schema(PatternLight, mode="TEXT"),
    }
)

CONFIG_SCHEMA = (
    cv.Schema(
        {
            cv.GenerateID(): cv.declare_id(LightApi),
            cv.Required(CONF_LIGHTS): cv.All(cv.ensure_list(LIGHT_SCHEMA), distinct_names),
        }
    )
    .extend(oxrs.EXTENSION_SCHEMA)
    .extend(cv.COMPONENT_SCHEMA)
)


async def to_code(config: ConfigType) -> None:
    api = cg.new_Pvariable(config[CONF_ID])
    await cg.register_component(api, config)
    await oxrs.register_extension(api, config)
    for entry in config[CONF_LIGHTS]:
        light_id, state = await cg.get_variable_with_full_id(entry[CONF_LIGHT_ID])
        pattern_light = cg.new_Pvariable(entry[CONF_MODE][CONF_ID], state, entry[CONF_NAME])
        await text.register_text(pattern_light, entry[CONF_MODE], min_length=0, max_length=MAX_MODE_LENGTH)
        if light_id.type is not None and light_id.type.inherits_from(light.AddressableLightState):
            cg.add(pattern_light.mark_addressable())
        cg.add(api.add_light(pattern_light))
