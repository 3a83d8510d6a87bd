"""Copies other nodes' sensors over HTTP, and serves this node's own."""

import esphome.codegen as cg
import esphome.config_validation as cv
from esphome.components import oxrs, sensor, socket
from esphome.const import CONF_ID, STATE_CLASS_MEASUREMENT
from esphome.types import ConfigType

DEPENDENCIES = ["oxrs"]
AUTO_LOAD = ["md5", "sensor", "socket"]

CONF_LINKS = "links"

NodeLinkComponent = cg.esphome_ns.namespace("node_link").class_("NodeLinkComponent", cg.Component)


def _a_socket_for_each_link(config: ConfigType) -> ConfigType:
    return socket.consume_sockets(len(config[CONF_LINKS]), "node_link")(config)


CONFIG_SCHEMA = cv.All(
    cv.Schema(
        {
            cv.GenerateID(): cv.declare_id(NodeLinkComponent),
            cv.Required(CONF_LINKS): cv.All(
                cv.ensure_list(sensor.sensor_schema(accuracy_decimals=2, state_class=STATE_CLASS_MEASUREMENT)),
                cv.Length(min=1, max=8),
            ),
        }
    )
    .extend(oxrs.EXTENSION_SCHEMA)
    .extend(cv.COMPONENT_SCHEMA),
    _a_socket_for_each_link,
)


async def to_code(config: ConfigType) -> None:
    component = cg.new_Pvariable(config[CONF_ID])
    await cg.register_component(component, config)
    for link in config[CONF_LINKS]:
        cg.add(component.add_link(await sensor.new_sensor(link)))
    await oxrs.register_extension(component.extension(), config)
