#include "light_api.h"

#include "light_command.h"
#include "light_entity.h"

namespace esphome::pattern_light {

using oxrs::Json;
using oxrs::JsonView;
using oxrs::Problem;

static std::string muwerk_topic(const PatternLight &light) { return light.light_name() + "/light/"; }

void LightApi::setup() {
  for (PatternLight *light : lights_) light->setup();
}

void LightApi::loop() {
  for (PatternLight *light : lights_) {
    light->loop();
    if (light->take_change()) hub_->publish_event(light->report());
  }
}

Json LightApi::describe() const {
  Json lights = Json::array();
  for (const PatternLight *light : lights_) lights.push(light->describe());
  return lights;
}

Json LightApi::state() const {
  Json lights = Json::array();
  for (const PatternLight *light : lights_) lights.push(light->report());
  return lights;
}

std::string LightApi::command_schema() const { return COMMAND_SCHEMA; }

Problem LightApi::check_command(JsonView command) const {
  for (JsonView entry : command["lights"]) {
    const PatternLight *light = find(entry["light"]);
    if (light == nullptr) {
      std::string names;
      for (const PatternLight *known : lights_) names += (names.empty() ? "" : ", ") + known->light_name();
      return "there is no such light; the lights are " + names;
    }
    if (Problem problem = light->check(entry)) return "light " + light->light_name() + ": " + *problem;
  }
  return {};
}

Json LightApi::run_command(JsonView command) {
  Json results = Json::array();
  for (JsonView entry : command["lights"]) {
    PatternLight *light = find(entry["light"]);
    light->run(entry);
    light->take_change();
    Json report = light->report();
    hub_->publish_event(report);
    results.push(std::move(report));
  }
  return results;
}

std::vector<std::string> LightApi::subscriptions() const {
  std::vector<std::string> filters;
  for (const PatternLight *light : lights_) {
    for (const std::string &prefix : command_prefixes(*light)) filters.push_back(prefix + '#');
  }
  return filters;
}

void LightApi::on_message(const oxrs::MqttMessage &message) {
  if (message.retained) return;
  for (PatternLight *light : lights_) {
    for (const std::string &prefix : command_prefixes(*light)) {
      if (!message.topic.starts_with(prefix)) continue;
      for (const muwerk::Message &answer : light->run_muwerk(message.topic.substr(prefix.size()), message.payload))
        publish_muwerk(muwerk_topic(*light) + answer.topic, answer.payload);
      break;
    }
  }
}

/// muwerk retains this, and clears it with its last will. Ours is the OXRS will, so a retained one would go stale.
void LightApi::on_broker_connected() { publish_muwerk("mqtt/state", "connected"); }

size_t LightApi::entity_count() const { return lights_.size(); }

std::optional<oxrs::Entity> LightApi::entity(size_t index) const { return light_entity(lights_[index]->describe()); }

std::string LightApi::entity_state(size_t index) const { return light_entity_state(lights_[index]->report()); }

Json LightApi::entity_command(size_t index, std::string_view payload) const {
  return light_entity_command(lights_[index]->light_name(), payload);
}

PatternLight *LightApi::find(JsonView name) const {
  for (PatternLight *light : lights_) {
    if (light->light_name() == name.as_string()) return light;
  }
  return nullptr;
}

/// muwerk takes commands under the client's name, and under `mu` for all devices at once.
std::vector<std::string> LightApi::command_prefixes(const PatternLight &light) const {
  return {hub_->client_id() + '/' + muwerk_topic(light), "mu/" + muwerk_topic(light)};
}

void LightApi::publish_muwerk(const std::string &topic, const std::string &payload) {
  hub_->publish("omu/" + hub_->client_id() + '/' + topic, payload, false);
}

}  // namespace esphome::pattern_light
