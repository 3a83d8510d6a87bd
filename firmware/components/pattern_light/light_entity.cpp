#include "light_entity.h"

#include <algorithm>
#include <cmath>

#include "../oxrs/text.h"
#include "light_command.h"

namespace esphome::pattern_light {

using oxrs::Json;
using oxrs::JsonView;

namespace {

constexpr double FULL_SCALE = 255;
constexpr const char *NO_EFFECT = "None";

/// A value that is no number is passed on as it is, for the command schema to refuse.
Json to_fraction(JsonView value) {
  return value.is_number() ? Json(value.as_number() / FULL_SCALE) : Json::copy_of(value);
}

Json to_milliseconds(JsonView seconds) {
  return seconds.is_number() ? Json(std::round(seconds.as_number() * 1000)) : Json::copy_of(seconds);
}

Json color_state(JsonView report) {
  Json color = Json::object();
  const double strength = report["colorBrightness"].as_number(1);
  for (JsonView channel : report["color"]) color.set(channel.key(), std::lround(channel.as_number() * strength));
  if (report["white"].exists()) color.set("w", std::lround(report["white"].as_number() * FULL_SCALE));
  return color;
}

}  // namespace

oxrs::Entity light_entity(JsonView description) {
  // Without `brightness`, Home Assistant dims a colour light by scaling its colour.
  Json options = Json::object().set("schema", "json").set("brightness", true);
  options.set("supported_color_modes", Json::array().push(description["colorMode"].as_string()));
  if (description["effects"].size() > 0) {
    Json effects = Json::array().push(NO_EFFECT);
    for (JsonView effect : description["effects"]) effects.push(effect.as_string());
    options.set("effect", true).set("effect_list", std::move(effects));
  }
  const std::string name(description["light"].as_string());
  return {"light", "light_" + name, name, options.dump()};
}

std::string light_entity_state(JsonView report) {
  const bool has_color = report["color"].exists();
  return Json::object()
      .set("state", report["state"].as_string() == "on" ? oxrs::ENTITY_ON : oxrs::ENTITY_OFF)
      .set("brightness", std::max(1L, std::lround(report["brightness"].as_number() * FULL_SCALE)))
      .set("color_mode", !has_color                 ? "brightness"
                         : report["white"].exists() ? "rgbw"
                                                    : "rgb")
      .set("color", has_color ? color_state(report) : Json())
      .set("effect", report["effect"].as_string(NO_EFFECT))
      .dump();
}

Json light_entity_command(std::string_view light, std::string_view payload) {
  const Json request = Json::parse(payload);
  if (!request["state"].is_string()) return {};
  Json command = Json::object().set("light", light).set("state", oxrs::lower_case(request["state"].as_string()));
  command.set("brightness", to_fraction(request["brightness"])).set("effect", Json::copy_of(request["effect"]));
  if (Json color = Json::copy_of(request["color"]); color.is_object()) {
    command.set("white", to_fraction(color["w"]));
    color.remove("w");
    command.set("color", std::move(color));
  }
  // A scene can send a transition together with an effect or a flash, and ESPHome runs only one of the three.
  if (request["flash"].exists()) {
    command.set("flashMs", to_milliseconds(request["flash"]));
  } else if (!starts_effect(command)) {
    command.set("transitionMs", to_milliseconds(request["transition"]));
  }
  return Json::object().set("lights", Json::array().push(std::move(command)));
}

}  // namespace esphome::pattern_light
