#pragma once

#include <string>
#include <string_view>

#include "../oxrs/broker_settings.h"
#include "../oxrs/extension.h"

/// The topics and payloads of Home Assistant's MQTT discovery.
namespace esphome::hass_discovery {

/// What Home Assistant shows on the device's page.
struct Board {
  std::string mac;
  std::string name;
  std::string model;
  std::string version;

  /// `espctl_94b97ef1d25b`. It comes from the MAC, so entities keep their history when the client id changes.
  std::string node_id() const;
};

std::string state_topic(const oxrs::BrokerSettings &broker, std::string_view entity_id);
std::string command_topic(const oxrs::BrokerSettings &broker, std::string_view entity_id);
/// Whether `state_topic` returns this topic for the entity under some client id, prefix and suffix.
bool is_state_topic(std::string_view topic, std::string_view entity_id);

bool has_state(std::string_view platform);
bool accepts_commands(std::string_view platform);

oxrs::Json discovery_message(const oxrs::Entity &entity, const Board &board, const oxrs::BrokerSettings &broker);

}  // namespace esphome::hass_discovery
