#include "pattern_engine.h"

#include <algorithm>
#include <iterator>
#include <utility>

namespace esphome::pattern_light {

/// One step of a 10-bit PWM. Anything less is dark, and is reported as dark.
static constexpr float LOWEST_LEVEL = 1.0f / 1023;
static constexpr float LEVEL_PER_DIGIT = 0.1111f;

/// Indexed by Mode.
static constexpr const char *MODE_NAMES[] = {"passive", "blink", "wave", "pulse", "pattern"};

const char *name_of(Mode mode) { return MODE_NAMES[static_cast<size_t>(mode)]; }

std::optional<Mode> mode_named(std::string_view name) {
  const auto *found = std::find(std::begin(MODE_NAMES), std::end(MODE_NAMES), name);
  if (found == std::end(MODE_NAMES)) return std::nullopt;
  return static_cast<Mode>(found - std::begin(MODE_NAMES));
}

void PatternEngine::play(Program program, uint32_t now_ms) {
  advance_clock(now_ms);
  program_ = std::move(program);
  started_ms_ = uptime_ms_;
  step_ = 0;
  // Counted from the first half of the cycle, a blink that starts in its lit half lights at once.
  last_position_ = cycle_position() % ((cycle_ms() + 1) / 2);
}

void PatternEngine::hold(float level) {
  program_ = {};
  set_level(level);
}

void PatternEngine::tick(uint32_t now_ms) {
  advance_clock(now_ms);
  if (!playing()) return;

  const uint32_t interval = program_.interval_ms;
  const uint32_t position = cycle_position();
  const bool new_cycle = position < std::exchange(last_position_, position);
  switch (program_.mode) {
    case Mode::BLINK:
      if (position >= interval) {
        set_level(1);
      } else if (new_cycle) {
        set_level(0);
      }
      break;
    case Mode::WAVE:
      set_level(wave_level(position));
      break;
    case Mode::PULSE:
      if (uptime_ms_ - started_ms_ < interval) {
        set_level(1);
      } else {
        hold(0);
      }
      break;
    case Mode::PATTERN:
      if (new_cycle) next_step();
      break;
    case Mode::PASSIVE:
      break;
  }
}

void PatternEngine::advance_clock(uint32_t now_ms) { uptime_ms_ += now_ms - std::exchange(clock_ms_, now_ms); }

uint32_t PatternEngine::cycle_ms() const {
  return program_.mode == Mode::PATTERN ? program_.interval_ms : 2 * program_.interval_ms;
}

uint32_t PatternEngine::cycle_position() const {
  const uint32_t cycle = cycle_ms();
  const auto lead = static_cast<uint32_t>(static_cast<float>(cycle) * program_.phase);
  return static_cast<uint32_t>((uptime_ms_ + lead) % cycle);
}

float PatternEngine::wave_level(uint32_t position) const {
  const Program &wave = program_;
  const uint32_t from_trough = std::min(position, cycle_ms() - position);
  const float height = static_cast<float>(from_trough) / static_cast<float>(wave.interval_ms);
  return wave.wave_min + height * (wave.wave_max - wave.wave_min);
}

void PatternEngine::next_step() {
  const std::string &pattern = program_.pattern;
  if (step_ >= pattern.size()) {
    hold(0);
    return;
  }
  if (pattern[step_] == 'r') step_ = 0;

  const char step = pattern[step_++];
  if (step == '+') {
    set_level(1);
  } else if (step == '-') {
    set_level(0);
  } else if (step >= '0' && step <= '9') {
    set_level(static_cast<float>(step - '0') * LEVEL_PER_DIGIT);
  }
}

void PatternEngine::set_level(float level) { level_ = level >= LOWEST_LEVEL ? std::min(level, 1.0f) : 0; }

}  // namespace esphome::pattern_light
