#pragma once

#include <string>
#include <vector>

#include "../oxrs/extension.h"
#include "esphome/core/component.h"
#include "pattern_light.h"

namespace esphome::pattern_light {

/// Offers the device's lights through the OXRS command `lights`, and on muwerk's topics.
class LightApi : public Component, public oxrs::Extension {
 public:
  void add_light(PatternLight *light) { lights_.push_back(light); }

  void setup() override;
  void loop() override;

  std::string_view feature() const override { return "lights"; }
  oxrs::Json describe() const override;
  oxrs::Json state() const override;

  std::string command_schema() const override;
  oxrs::Problem check_command(oxrs::JsonView command) const override;
  oxrs::Json run_command(oxrs::JsonView command) override;

  std::vector<std::string> subscriptions() const override;
  void on_message(const oxrs::MqttMessage &message) override;
  void on_broker_connected() override;

  size_t entity_count() const override;
  std::optional<oxrs::Entity> entity(size_t index) const override;
  std::string entity_state(size_t index) const override;
  oxrs::Json entity_command(size_t index, std::string_view payload) const override;

 private:
  PatternLight *find(oxrs::JsonView name) const;
  std::vector<std::string> command_prefixes(const PatternLight &light) const;
  void publish_muwerk(const std::string &topic, const std::string &payload);

  std::vector<PatternLight *> lights_;
};

}  // namespace esphome::pattern_light
