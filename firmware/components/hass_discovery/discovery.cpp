#include "discovery.h"

#include <algorithm>

namespace esphome::hass_discovery {

using oxrs::Json;
using oxrs::JsonView;

namespace {

constexpr std::string_view DEFAULT_PREFIX = "homeassistant";
/// Old discovery messages are found with one filter for each possible depth of the prefix.
constexpr int MAX_PREFIX_LEVELS = 3;

constexpr const char *CONFIG_SCHEMA = R"json({
"hassDiscoveryEnabled":{"title":"Home Assistant discovery","description":"Default false","type":"boolean"},
"hassDiscoveryTopicPrefix":{"title":"Home Assistant discovery prefix","description":"Default homeassistant",
  "type":"string","maxLength":64}
})json";

std::string_view last_level(std::string_view topic) { return topic.substr(topic.rfind('/') + 1); }
std::string_view parent_of(std::string_view topic) { return topic.substr(0, topic.rfind('/')); }

}  // namespace

std::string Discovery::config_schema() const { return CONFIG_SCHEMA; }

oxrs::Problem Discovery::check_config(JsonView config) const {
  const std::string_view prefix = config["hassDiscoveryTopicPrefix"].as_string();
  const auto is_forbidden = [](unsigned char byte) { return byte < ' ' || byte == 0x7F || byte == '+' || byte == '#'; };
  if (std::ranges::any_of(prefix, is_forbidden) || prefix.starts_with('$') || prefix.ends_with('/'))
    return "hassDiscoveryTopicPrefix must not contain +, # or control characters, start with $ or end with /";
  if (std::ranges::count(prefix, '/') >= MAX_PREFIX_LEVELS)
    return "hassDiscoveryTopicPrefix must have at most " + std::to_string(MAX_PREFIX_LEVELS) + " levels";
  return {};
}

void Discovery::apply_config(JsonView config) {
  enabled_ = config["hassDiscoveryEnabled"].as_bool();
  prefix_ = config["hassDiscoveryTopicPrefix"].as_string();
  if (prefix_.empty()) prefix_ = DEFAULT_PREFIX;
  // Other extensions may not have this config yet, so their entities are listed later.
  needs_refresh_ = true;
}

std::vector<std::string> Discovery::subscriptions() const {
  std::vector<std::string> filters;
  if (reads_configs_) filters = config_filters();
  if (enabled_) filters.push_back(command_topic(device_.broker(), "+"));
  return filters;
}

void Discovery::on_message(const oxrs::MqttMessage &message) {
  refresh_if_needed();
  const std::string_view id = last_level(message.topic);
  if (message.topic != command_topic(device_.broker(), id)) {
    if (message.retained) clear_if_stale(message);
  } else if (const Entry *entry = find(id); entry != nullptr && !message.retained) {
    run_entity_command(*entry, message.payload);
  }
}

std::optional<oxrs::Entity> Discovery::entity(size_t /*index*/) const {
  return oxrs::Entity{"button", "restart", "Restart", R"({"device_class":"restart","entity_category":"config"})"};
}

Json Discovery::entity_command(size_t /*index*/, std::string_view payload) const {
  return payload == "PRESS" ? Json::object().set("restart", true) : Json();
}

void Discovery::poll(uint32_t now) {
  if (!hub_->is_broker_connected()) {
    reads_configs_ = false;
    return;
  }
  if (has_room() && std::exchange(has_failed_to_clear_, false)) needs_refresh_ = true;
  refresh_if_needed();
  if (next_state_ >= announced_ && now - states_polled_at_ >= STATE_INTERVAL_MS) {
    states_polled_at_ = now;
    next_state_ = 0;
  }
  while (next_state_ < announced_ && has_room()) publish_state(entries_[next_state_++]);
  while (announced_ < entries_.size() && has_room() && announce(entries_[announced_])) next_state_ = ++announced_;
}

void Discovery::refresh_if_needed() {
  if (!std::exchange(needs_refresh_, false)) return;
  entries_ = std::vector<Entry>();
  announced_ = next_state_ = 0;
  for (const oxrs::Extension *extension : device_.features()) {
    for (size_t index = 0; enabled_ && index < extension->entity_count(); index++) {
      if (auto entity = extension->entity(index)) entries_.push_back({extension, index, entity->platform, entity->id});
    }
  }
  // This follows the subscription to `conf`, so a retained config that enables discovery is applied before the old
  // messages arrive. It precedes the new messages, so the old ones still name their state topics.
  reads_configs_ = true;
  for (const std::string &filter : config_filters()) device_.mqtt_client().resubscribe(filter);
}

bool Discovery::has_room() const { return device_.mqtt_client().queued_bytes() < QUEUE_BUDGET; }

bool Discovery::announce(Entry &entry) {
  const oxrs::AllocationWatch watch;
  const std::optional<oxrs::Entity> entity = entry.extension->entity(entry.index);
  const std::string message = entity ? discovery_message(*entity, board_, device_.broker()).dump() : "";
  if (watch.failed() || !hub_->publish(config_topic(entry), message, true)) return false;
  publish_state(entry);
  return true;
}

void Discovery::publish_state(Entry &entry) {
  if (!has_state(entry.platform)) return;
  const oxrs::AllocationWatch watch;
  std::string state = entry.extension->entity_state(entry.index);
  if (watch.failed() || state == entry.published_state) return;
  if (hub_->publish(state_topic(device_.broker(), entry.id), state, true)) entry.published_state = std::move(state);
}

void Discovery::clear_if_stale(const oxrs::MqttMessage &message) {
  const std::string_view id = last_level(parent_of(message.topic));
  const Entry *entry = find(id);
  const Json old = Json::parse(message.payload);
  const std::string_view old_state = old["state_topic"].as_string();
  const bool is_state_in_use = entry != nullptr && old_state == state_topic(device_.broker(), id);

  const bool is_config_stale = entry == nullptr || message.topic != config_topic(*entry);
  if (is_config_stale && !hub_->publish(message.topic, "", true)) {
    has_failed_to_clear_ = true;
  } else if (!is_state_in_use && is_state_topic(old_state, id)) {
    hub_->publish(old_state, "", true);
  }
}

void Discovery::run_entity_command(const Entry &entry, std::string_view payload) {
  if (payload.empty()) return;  // Someone cleared a retained command.
  const oxrs::AllocationWatch watch;
  const Json command = entry.extension->entity_command(entry.index, payload);
  // The device refuses "null", in its log and on its result topic.
  device_.on_command_message(watch.failed() ? "null" : command.dump());
}

const Discovery::Entry *Discovery::find(std::string_view id) const {
  const auto entry = std::ranges::find(entries_, id, &Entry::id);
  return entry == entries_.end() ? nullptr : &*entry;
}

std::string Discovery::config_topic(const Entry &entry) const {
  return prefix_ + "/" + entry.platform + "/" + board_.node_id() + "/" + entry.id + "/config";
}

std::vector<std::string> Discovery::config_filters() const {
  std::vector<std::string> filters{"+/+/" + board_.node_id() + "/+/config"};
  while (filters.size() < MAX_PREFIX_LEVELS) filters.push_back("+/" + filters.back());
  return filters;
}

}  // namespace esphome::hass_discovery
