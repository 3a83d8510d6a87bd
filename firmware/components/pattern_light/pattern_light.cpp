#include "pattern_light.h"

#include <algorithm>
#include <cmath>

#include "esphome/core/hal.h"
#include "light_command.h"

namespace esphome::pattern_light {

using light::ColorCapability;
using oxrs::Json;
using oxrs::JsonView;
using oxrs::Problem;

static constexpr float FULL_CHANNEL = 255;

void PatternLight::setup() {
  light_->add_remote_values_listener(this);
  on_light_remote_values_update();
}

void PatternLight::loop() {
  const bool was_playing = engine_.playing();
  const float before = level();
  engine_.tick(millis());
  if (was_playing && !engine_.playing()) {
    adopt_program();
  } else if (level() != before) {
    show_level();
  }
}

void PatternLight::on_light_remote_values_update() {
  if (commanding_) return;
  flashed_last_ = false;
  const light::LightColorValues &values = light_->remote_values;
  engine_.hold(values.is_on() ? values.get_brightness() : 0);
  note_change();
}

Json PatternLight::describe() const {
  Json effects = Json::array();
  for (const light::LightEffect *effect : light_->get_effects()) effects.push(effect->get_name().c_str());
  const bool rgb = can(ColorCapability::RGB);
  const char *color_mode = !rgb ? "brightness" : can(ColorCapability::WHITE) ? "rgbw" : "rgb";
  return Json::object()
      .set("light", light_name_)
      .set("colorMode", color_mode)
      .set("effects", std::move(effects))
      .set("pixels", strip_ ? Json(strip_->size()) : Json());
}

Json PatternLight::report() const {
  const light::LightColorValues &values = light_->remote_values;
  Json report = Json::object()
                    .set("light", light_name_)
                    .set("state", values.is_on() ? "on" : "off")
                    .set("brightness", values.get_brightness())
                    .set("level", engine_.level());
  if (can(ColorCapability::RGB)) {
    report.set("color", Json::object()
                            .set("r", std::lround(values.get_red() * FULL_CHANNEL))
                            .set("g", std::lround(values.get_green() * FULL_CHANNEL))
                            .set("b", std::lround(values.get_blue() * FULL_CHANNEL)));
    report.set("colorBrightness", values.get_color_brightness());
  }
  if (can(ColorCapability::WHITE)) report.set("white", values.get_white());
  report.set("effect", light_->get_effect_name().c_str());
  write_program(engine_.program(), report);
  return report;
}

Problem PatternLight::check(JsonView command) const {
  if (Problem problem = check_light_command(command)) return problem;
  if ((command["color"].exists() || command["colorBrightness"].exists()) && !can(ColorCapability::RGB))
    return "it has no colour";
  if (command["white"].exists() && !can(ColorCapability::WHITE)) return "it has no white channel";
  if (starts_effect(command) && light_->get_effect_index(std::string(command["effect"].as_string())) == 0)
    return "it has no such effect";
  return {};
}

void PatternLight::run(JsonView command) {
  if (sets_light(command)) set_light(command);
  if (const std::optional<Program> program = read_program(command)) {
    engine_.play(*program, millis());
    adopt_program();
  }
}

std::vector<muwerk::Message> PatternLight::run_muwerk(std::string_view topic, std::string_view payload) {
  const bool was_playing = engine_.playing();
  std::vector<muwerk::Message> answers = muwerk::handle(engine_, topic, payload, millis());
  if (topic == "set" || (topic == "mode/set" && (was_playing || engine_.playing()))) adopt_program();
  return answers;
}

bool PatternLight::can(ColorCapability capability) const {
  return light_->get_traits().supports_color_capability(capability);
}

void PatternLight::set_light(JsonView command) {
  // After a flash that began during a fade, ESPHome goes back to where the fade began. So the fade is finished first.
  if (command["flashMs"].exists() && light_->is_transitioning() && !flashed_last_)
    light_->make_call().set_transition_length(uint32_t{0}).set_publish(false).set_save(false).perform();

  light::LightCall call = light_->make_call();
  const auto fraction = [&](const char *key) { return static_cast<float>(command[key].as_number()); };

  const std::optional<bool> on = wanted_state(command, light_->remote_values.is_on());
  if (on) call.set_state(*on);
  if (fraction("brightness") > 0) call.set_brightness(fraction("brightness"));
  if (const JsonView color = command["color"]; color.exists() && !is_black(color)) {
    const auto channel = [&](const char *key) { return static_cast<float>(color[key].as_int()) / FULL_CHANNEL; };
    // ESPHome keeps only the hue of a colour, so its strength goes into the colour brightness.
    call.set_rgb(channel("r"), channel("g"), channel("b"));
    call.set_color_brightness(std::max({channel("r"), channel("g"), channel("b")}));
  } else if (color.exists() && on != false) {
    call.set_color_brightness(0.0f);
  }
  if (command["colorBrightness"].exists()) call.set_color_brightness(fraction("colorBrightness"));
  if (command["white"].exists()) call.set_white(fraction("white"));
  if (command["effect"].exists()) call.set_effect(std::string(command["effect"].as_string()));
  if (command["transitionMs"].exists())
    call.set_transition_length(static_cast<uint32_t>(command["transitionMs"].as_int()));
  if (command["flashMs"].exists()) call.set_flash_length(static_cast<uint32_t>(command["flashMs"].as_int()));
  call.perform();
  flashed_last_ = command["flashMs"].exists();
}

/// Brings ESPHome's state in line with the engine, after a program has started or ended.
void PatternLight::adopt_program() {
  const bool playing = engine_.playing();
  light::LightCall call = light_->make_call();
  call.set_state(playing || level() > 0).set_effect(uint32_t{0}).set_transition_length(uint32_t{0});
  if (!playing && level() > 0) call.set_brightness(level());
  // A program is not restored after a restart, so the "on" that stands for it must not be either.
  call.set_save(!playing);
  commanding_ = true;
  call.perform();
  commanding_ = false;
  show_level();
  note_change();
}

void PatternLight::show_level() {
  light::LightCall call = light_->make_call();
  call.set_state(level() > 0).set_brightness(level()).set_transition_length(uint32_t{0});
  call.set_publish(false).set_save(false).perform();
}

void PatternLight::note_change() {
  changed_ = true;
  const std::string mode = muwerk::format_mode(engine_.program());
  if (mode != state) publish_state(mode);
}

}  // namespace esphome::pattern_light
