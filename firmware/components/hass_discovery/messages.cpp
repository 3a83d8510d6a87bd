#include "messages.h"

#include "../oxrs/text.h"

namespace esphome::hass_discovery {

using oxrs::BrokerSettings;
using oxrs::Json;

namespace {

std::string topic_ending(std::string_view entity_id) { return std::string("/hass/").append(entity_id); }

Json availability_topic(const std::string &topic, const char *available, const char *unavailable) {
  return Json::object()
      .set("topic", topic)
      .set("payload_available", available)
      .set("payload_not_available", unavailable);
}

Json availability(const oxrs::Entity &entity, const BrokerSettings &broker) {
  Json topics = Json::array();
  topics.push(availability_topic(broker.status_topic("lwt"), R"({"online":true})", R"({"online":false})"));
  if (entity.depends_on != nullptr)
    topics.push(availability_topic(state_topic(broker, entity.depends_on), oxrs::ENTITY_ON, oxrs::ENTITY_OFF));
  return topics;
}

Json device_info(const Board &board) {
  return Json::object()
      .set("identifiers", Json::array().push(board.node_id()))
      .set("connections", Json::array().push(Json::array().push("mac").push(oxrs::lower_case(board.mac))))
      .set("name", board.name)
      .set("manufacturer", "espctl")
      .set("model", board.model)
      .set("sw_version", board.version);
}

}  // namespace

std::string Board::node_id() const {
  std::string id = "espctl_" + oxrs::lower_case(mac);
  std::erase(id, ':');
  return id;
}

std::string state_topic(const BrokerSettings &broker, std::string_view entity_id) {
  return broker.topic("stat") + topic_ending(entity_id);
}

std::string command_topic(const BrokerSettings &broker, std::string_view entity_id) {
  return broker.topic("cmnd") + topic_ending(entity_id);
}

bool is_state_topic(std::string_view topic, std::string_view entity_id) {
  return topic.ends_with(topic_ending(entity_id));
}

bool has_state(std::string_view platform) { return platform != "button"; }

bool accepts_commands(std::string_view platform) { return platform != "sensor" && platform != "binary_sensor"; }

Json discovery_message(const oxrs::Entity &entity, const Board &board, const BrokerSettings &broker) {
  Json message = Json::parse(entity.options);
  message.set("name", entity.name).set("unique_id", board.node_id() + "_" + entity.id);
  if (has_state(entity.platform)) message.set("state_topic", state_topic(broker, entity.id));
  if (accepts_commands(entity.platform)) message.set("command_topic", command_topic(broker, entity.id));
  message.set("availability", availability(entity, broker)).set("availability_mode", "all");
  message.set("device", device_info(board)).set("origin", Json::object().set("name", "espctl"));
  return message;
}

}  // namespace esphome::hass_discovery
