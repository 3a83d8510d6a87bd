"""A CoAP client for automations and for other components, on libcoap."""

import esphome.codegen as cg
import esphome.config_validation as cv
from esphome import automation
from esphome.components import esp32, oxrs, socket
from esphome.const import CONF_ID, CONF_METHOD, CONF_PAYLOAD, CONF_TRIGGER_ID, CONF_URL, PLATFORM_ESP32, PLATFORM_HOST
from esphome.core import CORE, ID, Lambda, TimePeriod
from esphome.cpp_generator import MockObj, TemplateArguments
from esphome.types import ConfigType, TemplateArgsType

DEPENDENCIES = ["network", "oxrs"]
AUTO_LOAD = ["socket"]

CONF_ACK_TIMEOUT = "ack_timeout"
CONF_CAPTURE_RESPONSE = "capture_response"
CONF_JSON = "json"
CONF_MAX_BLOCK_SIZE = "max_block_size"
CONF_MAX_RESPONSE_BUFFER_SIZE = "max_response_buffer_size"
CONF_MAX_RETRANSMIT = "max_retransmit"
CONF_MEDIA_TYPE = "media_type"
CONF_OBSERVE = "observe"
CONF_ON_ERROR = "on_error"
CONF_ON_RESPONSE = "on_response"
CONF_PAUSE = "pause"
CONF_REQUEST_NAME = "request_name"
CONF_REQUEST_TIMEOUT = "request_timeout"
CONF_RESPONSE_TIMEOUT = "response_timeout"

# The requests that can run at once, each on a socket of its own.
LINKS = 4
METHODS = ("GET", "POST", "PUT", "DELETE", "FETCH", "PATCH", "IPATCH")
MEDIA_TYPES = {
    "text/plain": 0,
    "application/link-format": 40,
    "application/xml": 41,
    "application/octet-stream": 42,
    "application/exi": 47,
    "application/json": 50,
    "application/json-patch+json": 51,
    "application/merge-patch+json": 52,
    "application/cbor": 60,
}

coap_client_ns = cg.esphome_ns.namespace("coap_client")
CoapClientComponent = coap_client_ns.class_("CoapClientComponent", cg.Component)
SendAction = coap_client_ns.class_("SendAction", automation.Action)
ControlAction = coap_client_ns.class_("ControlAction", automation.Action)
Control = coap_client_ns.enum("Control", is_class=True)
RESPONSE_ARGS = [
    (cg.std_shared_ptr.template(coap_client_ns.struct("Response")), "response"),
    (cg.std_string, "request_name"),
    (cg.std_string, "payload"),
]
ResponseTrigger = coap_client_ns.class_("ResponseTrigger", automation.Trigger.template())

CONFIG_SCHEMA = cv.All(
    cv.Schema(
        {
            cv.GenerateID(): cv.declare_id(CoapClientComponent),
            cv.Optional(CONF_MAX_BLOCK_SIZE, default=512): cv.All(
                cv.validate_bytes, cv.one_of(16, 32, 64, 128, 256, 512, 1024)
            ),
            cv.Optional(CONF_REQUEST_TIMEOUT, default="2s"): cv.positive_time_period_milliseconds,
            # libcoap ignores a wait of less than a second, and a count of 0.
            cv.Optional(CONF_ACK_TIMEOUT, default="2s"): cv.All(
                cv.positive_time_period_milliseconds, cv.Range(min=TimePeriod(seconds=1), max=TimePeriod(seconds=60))
            ),
            cv.Optional(CONF_MAX_RETRANSMIT, default=4): cv.int_range(min=1, max=10),
        }
    ).extend(cv.COMPONENT_SCHEMA),
    cv.only_on([PLATFORM_ESP32, PLATFORM_HOST]),
    socket.consume_sockets(LINKS, "coap_client", socket.SocketType.UDP),
)


async def to_code(config: ConfigType) -> None:
    settings = (CONF_MAX_BLOCK_SIZE, CONF_REQUEST_TIMEOUT, CONF_ACK_TIMEOUT, CONF_MAX_RETRANSMIT)
    component = cg.new_Pvariable(config[CONF_ID], LINKS, *(config[key] for key in settings))
    await cg.register_component(component, config)
    socket.require_ipv4_resolve()
    if CORE.is_host:
        cg.add_build_flag("-lcoap-3-notls")
        return
    esp32.add_idf_component(name="espressif/coap", ref="^4.3.5")
    # Only a client on plain UDP. libcoap's server for TCP does not compile against the client-only Mbed TLS that
    # ESPHome builds once another component, such as http_request, needs TLS.
    esp32.add_idf_sdkconfig_option("CONFIG_COAP_CLIENT_SUPPORT", True)
    for feature in ("SERVER_SUPPORT", "TCP_SUPPORT", "MBEDTLS_PSK", "MBEDTLS_PKI"):
        esp32.add_idf_sdkconfig_option(f"CONFIG_COAP_{feature}", False)


def _coap_url(value: object) -> str:
    url: str = cv.string_strict(value)
    if not url.startswith("coap://"):
        raise cv.Invalid("The URL must start with coap://")
    return url


def _observes_only_reads(config: ConfigType) -> ConfigType:
    method = config[CONF_METHOD]
    if config[CONF_OBSERVE] and not isinstance(method, Lambda) and method not in ("GET", "FETCH"):
        raise cv.Invalid("Only GET and FETCH can observe", [CONF_OBSERVE])
    return config


def _request_schema(method: dict[object, object]) -> cv.Schema:
    triggers = automation.validate_automation({cv.GenerateID(CONF_TRIGGER_ID): cv.declare_id(ResponseTrigger)})
    options = {
        cv.GenerateID(): cv.use_id(CoapClientComponent),
        cv.Required(CONF_URL): cv.templatable(_coap_url),
        cv.Optional(CONF_REQUEST_NAME, default=""): cv.templatable(cv.string),
        cv.Optional(CONF_OBSERVE, default=False): cv.boolean,
        cv.Optional(CONF_CAPTURE_RESPONSE, default=False): cv.boolean,
        cv.Optional(CONF_MAX_RESPONSE_BUFFER_SIZE, default=1024): cv.templatable(cv.validate_bytes),
        cv.Optional(CONF_RESPONSE_TIMEOUT, default="4s"): cv.positive_time_period_milliseconds,
        cv.Optional(CONF_ON_RESPONSE): triggers,
        cv.Optional(CONF_ON_ERROR): triggers,
    }
    return cv.Schema(cv.All(cv.maybe_simple_value(options | method, key=CONF_URL), _observes_only_reads))


BODY_OPTIONS: dict[object, object] = {
    cv.Exclusive(CONF_PAYLOAD, "body"): cv.templatable(cv.string),
    cv.Exclusive(CONF_JSON, "body"): cv.Any(cv.lambda_, cv.Schema({cv.string: cv.templatable(cv.string)})),
    cv.Optional(CONF_MEDIA_TYPE): cv.Any(cv.one_of(*MEDIA_TYPES, lower=True), cv.uint16_t),
}
GET_SCHEMA = _request_schema({cv.Optional(CONF_METHOD, default="GET"): cv.one_of("GET", upper=True)})
POST_SCHEMA = _request_schema(BODY_OPTIONS | {cv.Optional(CONF_METHOD, default="POST"): cv.one_of("POST", upper=True)})
SEND_SCHEMA = _request_schema(
    BODY_OPTIONS | {cv.Required(CONF_METHOD): cv.templatable(cv.one_of(*METHODS, upper=True))}
)


async def _add_body(action: MockObj, config: ConfigType, args: TemplateArgsType) -> None:
    json = config.get(CONF_JSON)
    media_type = config.get(CONF_MEDIA_TYPE, "text/plain" if json is None else "application/json")
    cg.add(action.set_content_format(MEDIA_TYPES.get(media_type, media_type)))
    cg.add(action.set_payload(await cg.templatable(config.get(CONF_PAYLOAD, ""), args, cg.std_string)))
    if isinstance(json, Lambda):
        root = (oxrs.oxrs_ns.class_("Json").operator("ref"), "root")
        cg.add(action.set_json_builder(await cg.process_lambda(json, [*args, root], return_type=cg.void)))
        return
    for key, value in (json or {}).items():
        cg.add(action.add_json(key, await cg.templatable(value, args, cg.std_string)))


@automation.register_action("coap_client.get", SendAction, GET_SCHEMA, synchronous=True)
@automation.register_action("coap_client.post", SendAction, POST_SCHEMA, synchronous=True)
@automation.register_action("coap_client.send", SendAction, SEND_SCHEMA, synchronous=True)
async def send_to_code(config: ConfigType, action_id: ID, types: TemplateArguments, args: TemplateArgsType) -> MockObj:
    settings = (config[key] for key in (CONF_OBSERVE, CONF_CAPTURE_RESPONSE, CONF_RESPONSE_TIMEOUT))
    action = cg.new_Pvariable(action_id, types, await cg.get_variable(config[CONF_ID]), *settings)
    cg.add(action.set_request_name(await cg.templatable(config[CONF_REQUEST_NAME], args, cg.std_string)))
    cg.add(action.set_method(await cg.templatable(config[CONF_METHOD], args, cg.std_string)))
    cg.add(action.set_url(await cg.templatable(config[CONF_URL], args, cg.std_string)))
    limit = await cg.templatable(config[CONF_MAX_RESPONSE_BUFFER_SIZE], args, cg.uint32)
    cg.add(action.set_max_response_buffer_size(limit))
    await _add_body(action, config, args)
    for key, add in ((CONF_ON_RESPONSE, action.add_response_trigger), (CONF_ON_ERROR, action.add_error_trigger)):
        for handler in config.get(key, []):
            trigger = cg.new_Pvariable(handler[CONF_TRIGGER_ID])
            cg.add(add(trigger))
            await automation.build_automation(trigger, RESPONSE_ARGS, handler)
    return action


def _register_control(verb: str, options: dict[object, object]) -> None:
    named = {
        cv.GenerateID(): cv.use_id(CoapClientComponent),
        cv.Required(CONF_REQUEST_NAME): cv.templatable(cv.string),
    }
    schema = cv.maybe_simple_value(named | options, key=CONF_REQUEST_NAME)

    @automation.register_action(f"coap_client.{verb}", ControlAction, schema, synchronous=True)
    async def build(config: ConfigType, action_id: ID, types: TemplateArguments, args: TemplateArgsType) -> MockObj:
        control = getattr(Control, "PAUSE" if config.get(CONF_PAUSE) else verb.upper())
        action = cg.new_Pvariable(action_id, types, await cg.get_variable(config[CONF_ID]), control)
        cg.add(action.set_request_name(await cg.templatable(config[CONF_REQUEST_NAME], args, cg.std_string)))
        return action


_register_control("stop", {cv.Optional(CONF_PAUSE, default=False): cv.boolean})
_register_control("resume", {})
_register_control("remove", {})
