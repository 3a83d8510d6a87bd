"""The OXRS REST API and MQTT topics, which other components extend."""

import esphome.codegen as cg
import esphome.config_validation as cv
from esphome.components import esp32, logger, socket, wifi
from esphome.components.esphome.ota import ESPHomeOTAComponent
from esphome.const import CONF_ID, CONF_MAC_ADDRESS, CONF_PORT, PLATFORM_ESP32, PLATFORM_HOST
from esphome.core import CORE, CoroPriority, coroutine_with_priority
from esphome.cpp_generator import MockObj
from esphome.types import ConfigType

DEPENDENCIES = ["api", "logger", "network", "ota"]
AUTO_LOAD = ["socket"]

CONF_OXRS_ID = "oxrs_id"
CONF_OTA_ID = "ota_id"
CONF_PROFILE = "profile"

# HttpServer::MAX_CLIENTS, the newcomer that takes a slow client's place, and the broker.
TCP_SOCKETS = 4 + 1 + 1
HOST_MAC_DEFINE = "USE_ESPHOME_HOST_MAC_ADDRESS"

oxrs_ns = cg.esphome_ns.namespace("oxrs")
OxrsComponent = oxrs_ns.class_("OxrsComponent", cg.Component)
Extension = oxrs_ns.class_("Extension")

CONFIG_SCHEMA = cv.All(
    cv.Schema(
        {
            cv.GenerateID(): cv.declare_id(OxrsComponent),
            cv.GenerateID(CONF_OTA_ID): cv.use_id(ESPHomeOTAComponent),
            cv.Required(CONF_PROFILE): cv.string_strict,
            cv.SplitDefault(CONF_PORT, esp32=80, host=8080): cv.port,
        }
    ).extend(cv.COMPONENT_SCHEMA),
    cv.only_on([PLATFORM_ESP32, PLATFORM_HOST]),
    socket.consume_sockets(TCP_SOCKETS, "oxrs"),
    socket.consume_sockets(1, "oxrs", socket.SocketType.TCP_LISTEN),
)

EXTENSION_SCHEMA = cv.Schema({cv.GenerateID(CONF_OXRS_ID): cv.use_id(OxrsComponent)})


async def register_extension(extension: MockObj, config: ConfigType) -> None:
    """Add an `oxrs::Extension` whose config schema extends EXTENSION_SCHEMA."""
    parent = await cg.get_variable(config[CONF_OXRS_ID])
    cg.add(parent.add_extension(extension))


# After the native OTA and before safe mode's check, so that a device in safe mode still has its password and REST API.
@coroutine_with_priority(CoroPriority.WEB_SERVER_OTA)
async def to_code(config: ConfigType) -> None:
    native_ota = await cg.get_variable(config[CONF_OTA_ID])
    component = cg.new_Pvariable(config[CONF_ID], config[CONF_PROFILE], config[CONF_PORT], native_ota)
    await cg.register_component(component, config)
    CORE.add_job(_mark_normal_boot, component)

    logger.request_log_listener()
    socket.require_ipv4_resolve()
    if CORE.is_host:
        for library in ("cjson", "dl", "pthread"):
            cg.add_build_flag(f"-l{library}")
        _take_mac_from_environment()
    else:
        esp32.include_builtin_idf_component("json")
        if "wifi" in CORE.loaded_integrations:
            wifi.enable_runtime_roaming_suppression()


@coroutine_with_priority(CoroPriority.COMPONENT)
async def _mark_normal_boot(component: MockObj) -> None:
    cg.add(component.mark_normal_boot())


def _take_mac_from_environment() -> None:
    """Replace the bytes that the host platform compiles in with calls to `host_mac_byte` in machine_host.cpp."""
    assert CORE.config is not None
    compiled = CORE.config[PLATFORM_HOST][CONF_MAC_ADDRESS].parts
    calls = (
        f"[] {{ extern uint8_t host_mac_byte(int, uint8_t); return host_mac_byte({index}, {byte}); }}()"
        for index, byte in enumerate(compiled)
    )
    CORE.defines = {define for define in CORE.defines if define.name != HOST_MAC_DEFINE}
    cg.add_define(HOST_MAC_DEFINE, cg.RawExpression("{" + ", ".join(calls) + "}"))
