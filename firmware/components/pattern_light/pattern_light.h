#pragma once

#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "../oxrs/extension.h"
#include "esphome/components/light/addressable_light.h"
#include "esphome/components/light/light_state.h"
#include "esphome/components/text/text.h"
#include "muwerk.h"
#include "pattern_engine.h"

namespace esphome::pattern_light {

/// One ESPHome light with a pattern engine. To the native API it is a text entity that holds a muwerk mode.
///
/// While a program plays the light counts as on, and the single steps are not reported. Any other command to the
/// light, through any door, ends the program.
class PatternLight : public text::Text, public light::LightRemoteValuesListener {
 public:
  PatternLight(light::LightState *light, std::string name) : light_(light), light_name_(std::move(name)) {}

  void mark_addressable() { strip_ = static_cast<light::AddressableLight *>(light_->get_output()); }

  void setup();
  void loop();
  /// Whether the state has changed since this was last asked.
  bool take_change() { return std::exchange(changed_, false); }

  const std::string &light_name() const { return light_name_; }
  float level() const { return engine_.level(); }
  oxrs::Json describe() const;
  oxrs::Json report() const;

  /// `command` is one entry of the OXRS command `lights`.
  oxrs::Problem check(oxrs::JsonView command) const;
  void run(oxrs::JsonView command);
  /// Runs a muwerk command and returns its answers.
  std::vector<muwerk::Message> run_muwerk(std::string_view topic, std::string_view payload);

  void on_light_remote_values_update() override;

 protected:
  void control(const std::string &mode) override { run_muwerk("mode/set", mode); }

 private:
  bool can(light::ColorCapability capability) const;
  void set_light(oxrs::JsonView command);
  void adopt_program();
  void show_level();
  void note_change();

  light::LightState *light_;
  light::AddressableLight *strip_{nullptr};
  std::string light_name_;
  PatternEngine engine_;
  bool changed_{false};
  bool flashed_last_{false};
  /// Set while this class itself commands the light, so that it does not take that for someone else's command.
  bool commanding_{false};
};

}  // namespace esphome::pattern_light
