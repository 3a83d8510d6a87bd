#include "broker_settings.h"

#include <algorithm>

#include "schema.h"
#include "text.h"

namespace esphome::oxrs {
namespace {

constexpr uint16_t DEFAULT_PORT = 1883;

constexpr const char *SCHEMA = R"({"type": "object", "properties": {
  "broker": {"type": ["string", "null"], "maxLength": 253},
  "port": {"type": ["integer", "string", "null"]},
  "clientId": {"type": ["string", "null"], "maxLength": 64},
  "username": {"type": ["string", "null"], "maxLength": 128},
  "password": {"type": ["string", "null"], "maxLength": 256},
  "topicPrefix": {"type": ["string", "null"], "maxLength": 64},
  "topicSuffix": {"type": ["string", "null"], "maxLength": 64}
}})";

/// 0 if it is no port. The Admin UI sends it as a string.
uint16_t port_of(JsonView port) {
  if (!port.is_number() && port.as_string().empty()) return DEFAULT_PORT;
  const double number = port.as_number(parse_unsigned(port.as_string()).value_or(0));
  return number >= 1 && number <= UINT16_MAX ? static_cast<uint16_t>(number) : 0;
}

bool is_unfit_for_topic(unsigned char c) { return c == '+' || c == '#' || c < ' '; }

}  // namespace

Problem BrokerSettings::check(JsonView document) {
  if (Problem problem = check_schema(Json::parse(SCHEMA), document)) return problem;
  if (port_of(document["port"]) == 0) return "port must be a number from 1 to 65535";
  if (document["broker"].as_string().find_first_of(":/ ") != std::string_view::npos) {
    return "broker must be a host name or an IPv4 address, with no scheme or port";
  }
  for (const char *key : {"clientId", "topicPrefix", "topicSuffix"}) {
    if (std::ranges::any_of(document[key].as_string(), is_unfit_for_topic)) {
      return std::string(key) + " must not hold +, # or a control character";
    }
  }
  return {};
}

BrokerSettings BrokerSettings::from(JsonView document, std::string_view default_client_id) {
  const auto text = [document](const char *key) { return std::string(document[key].as_string()); };
  const std::string client_id = text("clientId");
  return {
      .host = text("broker"),
      .port = port_of(document["port"]),
      .client_id = client_id.empty() ? std::string(default_client_id) : client_id,
      .username = text("username"),
      .password = text("password"),
      .topic_prefix = text("topicPrefix"),
      .topic_suffix = text("topicSuffix"),
  };
}

std::string BrokerSettings::topic(std::string_view kind) const {
  std::string name = topic_prefix.empty() ? "" : topic_prefix + "/";
  name.append(kind).append("/").append(client_id);
  return topic_suffix.empty() ? name : name + "/" + topic_suffix;
}

}  // namespace esphome::oxrs
