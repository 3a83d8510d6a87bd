#pragma once

#include "../oxrs/extension.h"
#include "pulser.h"
#include "radio.h"
#include "sonoff_remote.h"
#include "tracker.h"

namespace esphome::proximity {

/// The whole sensor but for its pins: it tracks what the radio hears, publishes it, and takes its settings.
class PresenceSensor : public oxrs::Extension {
 public:
  PresenceSensor(Radio &radio, oxrs::ClientStream &connection);

  void update(uint32_t now);
  void set_button(bool down);

  bool is_led_on() const { return pulse_ && settings_.blink; }
  bool is_buzzer_on() const { return pulse_ && settings_.beep; }
  size_t present_count() const;

  std::string_view feature() const override { return "proximity"; }
  oxrs::Json state() const override;
  std::string config_schema() const override { return SETTINGS_SCHEMA; }
  oxrs::Problem check_config(oxrs::JsonView config) const override;
  void apply_config(oxrs::JsonView config) override;

  size_t entity_count() const override;
  std::optional<oxrs::Entity> entity(size_t index) const override;
  std::string entity_state(size_t index) const override;

 private:
  void publish_movement(Movement movement, const Station &station);
  void publish_report(const std::vector<Activity> &report);
  oxrs::Json describe_station(const Station &station) const;

  Radio &radio_;
  Settings settings_;
  Tracker tracker_;
  SonoffRemote remote_;
  Pulser pulser_;
  uint32_t now_{0};
  bool pulse_{false};
};

}  // namespace esphome::proximity
