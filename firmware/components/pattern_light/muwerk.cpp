#include "muwerk.h"

#include <algorithm>
#include <cctype>
#include <cstdio>
#include <cstdlib>

namespace esphome::pattern_light::muwerk {

static constexpr long MIN_INTERVAL_MS = 100;
static constexpr long MAX_INTERVAL_MS = 100000;
/// muwerk plays one character of a pattern in each cycle, and a cycle is two intervals.
static constexpr uint32_t INTERVALS_PER_STEP = 2;

static long leading_integer(std::string_view text) { return std::strtol(std::string(text).c_str(), nullptr, 10); }

/// Clamps to 0..1. Not a number is 0.
static float unit(float value) { return value > 0 ? std::min(value, 1.0f) : 0; }

static float leading_unit(std::string_view text) { return unit(std::strtof(std::string(text).c_str(), nullptr)); }

static std::string trimmed_lower_case(std::string_view text) {
  static constexpr std::string_view SPACE = " \t\r\n\v\f";
  text.remove_prefix(std::min(text.find_first_not_of(SPACE), text.size()));
  std::string result(text.substr(0, text.find_last_not_of(SPACE) + 1));
  for (char &letter : result) letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
  return result;
}

/// Takes the text up to `separator` off the front of `rest`, which is left with no value after the last field.
static std::string_view take_field(std::optional<std::string_view> &rest, char separator) {
  const std::string_view text = rest.value_or("");
  const size_t end = text.find(separator);
  rest = end == std::string_view::npos ? std::nullopt : std::optional(text.substr(end + 1));
  return text.substr(0, end);
}

float parse_level(std::string_view payload) {
  const std::string text = trimmed_lower_case(payload);
  if (text == "on" || text == "true") return 1;
  if (text.find('.') != std::string::npos && !text.ends_with('%') && !text.starts_with("pct "))
    return leading_unit(text);
  const long percent = leading_integer(text.starts_with("pct ") ? text.substr(4) : text);
  return unit(static_cast<float>(percent) / 100);
}

std::optional<Program> parse_mode(std::string_view payload) {
  std::optional<std::string_view> rest = payload;
  const std::optional<Mode> mode = mode_named(take_field(rest, ' '));
  if (!mode) return std::nullopt;

  Program program{.mode = *mode};
  if (program.mode == Mode::PATTERN) {
    const std::string_view pattern = take_field(rest, ',');
    if (pattern.empty() || pattern.size() > MAX_PATTERN_LENGTH) return std::nullopt;
    program.pattern = pattern;
  }
  if (rest) {
    const long interval = leading_integer(take_field(rest, ','));
    program.interval_ms = interval < 0 ? MAX_INTERVAL_MS : std::clamp(interval, MIN_INTERVAL_MS, MAX_INTERVAL_MS);
  }
  if (rest && program.mode != Mode::PULSE) program.phase = leading_unit(*rest);
  if (program.mode == Mode::PATTERN) program.interval_ms *= INTERVALS_PER_STEP;
  return program;
}

std::string format_mode(const Program &program) {
  std::string text = name_of(program.mode);
  if (program.mode == Mode::PASSIVE) return text;

  text += ' ';
  text += program.mode == Mode::PATTERN
              ? program.pattern + ',' + std::to_string(program.interval_ms / INTERVALS_PER_STEP)
              : std::to_string(program.interval_ms);
  if (program.phase > 0) {
    char phase[16];
    std::snprintf(phase, sizeof(phase), ",%.3g", static_cast<double>(program.phase));
    text += phase;
  }
  return text;
}

std::vector<Message> report(float level) {
  char brightness[16];
  std::snprintf(brightness, sizeof(brightness), "%.3f", static_cast<double>(level));
  return {{"unitbrightness", brightness}, {"state", level > 0 ? "on" : "off"}};
}

std::vector<Message> handle(PatternEngine &engine, std::string_view topic, std::string_view payload, uint32_t now_ms) {
  if (topic == "unitbrightness/get") return report(engine.level());

  if (topic == "set") {
    const float before = engine.level();
    const bool was_playing = engine.playing();
    engine.hold(parse_level(payload));
    if (was_playing || engine.level() != before) return report(engine.level());
  } else if (topic == "mode/set") {
    if (const auto program = parse_mode(payload)) engine.play(*program, now_ms);
  }
  return {};
}

}  // namespace esphome::pattern_light::muwerk
