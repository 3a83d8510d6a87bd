#include "light_command.h"

#include <algorithm>
#include <cctype>
#include <initializer_list>

namespace esphome::pattern_light {

using oxrs::Json;
using oxrs::JsonView;
using oxrs::Problem;

const char *const COMMAND_SCHEMA = R"json({
"lights": {"title": "Light commands", "type": "array", "maxItems": 16,
  "description": "An entry with nothing but the name of a light asks for its state.",
  "items": {"type": "object", "required": ["light"], "properties": {
    "light": {"title": "Light", "type": "string"},
    "state": {"title": "State", "enum": ["on", "off", "toggle"]},
    "brightness": {"title": "Brightness", "type": "number", "minimum": 0, "maximum": 1},
    "color": {"title": "Colour", "type": "object", "required": ["r", "g", "b"], "properties": {
      "r": {"type": "integer", "minimum": 0, "maximum": 255},
      "g": {"type": "integer", "minimum": 0, "maximum": 255},
      "b": {"type": "integer", "minimum": 0, "maximum": 255}}},
    "colorBrightness": {"title": "Brightness of the colour", "type": "number", "minimum": 0, "maximum": 1},
    "white": {"title": "White channel", "type": "number", "minimum": 0, "maximum": 1},
    "transitionMs": {"title": "Fade (ms)", "type": "integer", "minimum": 0, "maximum": 86400000},
    "flashMs": {"title": "Show this for a time (ms), then go back", "type": "integer", "minimum": 1, "maximum": 86400000},
    "effect": {"title": "Effect, or None", "type": "string"},
    "mode": {"title": "Mode", "enum": ["passive", "blink", "wave", "pulse", "pattern"]},
    "pattern": {"title": "Pattern", "description": "One character a step: + on, - off, 0 to 9 a level, r repeat.",
      "type": "string", "minLength": 1, "maxLength": 200},
    "intervalMs": {"title": "Interval (ms)", "description": "Half a blink or wave, a pulse, or a step of a pattern.",
      "type": "integer", "minimum": 50, "maximum": 3600000},
    "phase": {"title": "Phase", "type": "number", "minimum": 0, "maximum": 1},
    "waveMin": {"title": "Lowest level of a wave", "type": "number", "minimum": 0, "maximum": 1},
    "waveMax": {"title": "Highest level of a wave", "type": "number", "minimum": 0, "maximum": 1}}}}
})json";

static bool has_any(JsonView command, std::initializer_list<const char *> keys) {
  return std::any_of(keys.begin(), keys.end(), [&](const char *key) { return command[key].exists(); });
}

static bool asks_for_dark(JsonView command) {
  const bool no_color = command["color"].exists() && is_black(command["color"]) && command["white"].as_number() == 0;
  return command["state"].as_string() == "off" || command["brightness"].as_number(1) == 0 || no_color;
}

static Problem check_program(JsonView command) {
  const Program program = read_program(command).value_or(Program{});
  if (program.mode == Mode::PASSIVE && has_any(command, {"intervalMs", "phase"}))
    return "intervalMs and phase need a mode";
  if ((program.mode == Mode::PATTERN) != command["pattern"].exists())
    return "the mode pattern, and only that mode, takes a pattern";
  if (program.mode != Mode::WAVE && has_any(command, {"waveMin", "waveMax"}))
    return "only a wave takes waveMin and waveMax";
  if (program.wave_min >= program.wave_max) return "waveMin must be below waveMax";
  if (program.mode != Mode::PASSIVE && has_any(command, {"state", "brightness", "transitionMs", "flashMs", "effect"}))
    return "a mode sets the level itself, so only a colour can go with it";
  return {};
}

Problem check_light_command(JsonView command) {
  if (starts_effect(command) && (asks_for_dark(command) || command["state"].as_string() == "toggle"))
    return "an effect needs the light on";
  if (starts_effect(command) + command["transitionMs"].exists() + command["flashMs"].exists() > 1)
    return "give only one of effect, transitionMs and flashMs";
  return check_program(command);
}

bool sets_light(JsonView command) {
  return has_any(command, {"state", "brightness", "color", "colorBrightness", "white", "flashMs", "effect"});
}

bool starts_effect(JsonView command) {
  const auto lower = [](char letter) { return std::tolower(static_cast<unsigned char>(letter)); };
  return !std::ranges::equal(command["effect"].as_string("none"), std::string_view("none"), {}, lower, lower);
}

bool is_black(JsonView color) { return color["r"].as_int() + color["g"].as_int() + color["b"].as_int() == 0; }

std::optional<bool> wanted_state(JsonView command, bool is_on) {
  if (asks_for_dark(command)) return false;
  if (command["state"].as_string() == "toggle") return !is_on;
  if (command["state"].exists() || command["flashMs"].exists() || starts_effect(command)) return true;
  return std::nullopt;
}

std::optional<Program> read_program(JsonView command) {
  const std::optional<Mode> mode = mode_named(command["mode"].as_string());
  if (!mode) return std::nullopt;
  Program program{.mode = *mode};
  program.interval_ms = static_cast<uint32_t>(command["intervalMs"].as_number(program.interval_ms));
  program.phase = static_cast<float>(command["phase"].as_number(program.phase));
  program.pattern = command["pattern"].as_string();
  program.wave_min = static_cast<float>(command["waveMin"].as_number(program.wave_min));
  program.wave_max = static_cast<float>(command["waveMax"].as_number(program.wave_max));
  return program;
}

void write_program(const Program &program, Json &state) {
  state.set("mode", name_of(program.mode));
  if (program.mode == Mode::PASSIVE) return;
  state.set("intervalMs", program.interval_ms).set("phase", program.phase);
  if (program.mode == Mode::PATTERN) state.set("pattern", program.pattern);
  if (program.mode == Mode::WAVE) state.set("waveMin", program.wave_min).set("waveMax", program.wave_max);
}

}  // namespace esphome::pattern_light
