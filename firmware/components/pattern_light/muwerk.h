#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "pattern_engine.h"

/// The light commands of muwerk, with its payloads. Topics are what follows `<name>/light/`.
namespace esphome::pattern_light::muwerk {

struct Message {
  std::string topic;
  std::string payload;
};

/// Reads a `set` payload: `on`, `off`, `34`, `34%`, `pct 34` or `0.34`. As in muwerk, any other text is 0.
float parse_level(std::string_view payload);

/// Reads a `mode/set` payload, such as `blink 500,0.5` or `pattern ++-r,100`.
std::optional<Program> parse_mode(std::string_view payload);

/// Writes a program as a `mode/set` payload.
std::string format_mode(const Program &program);

/// The two messages that tell a level.
std::vector<Message> report(float level);

/// Runs one command and returns the messages that answer it.
std::vector<Message> handle(PatternEngine &engine, std::string_view topic, std::string_view payload, uint32_t now_ms);

}  // namespace esphome::pattern_light::muwerk
