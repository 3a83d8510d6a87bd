#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace esphome::pattern_light {

enum class Mode : uint8_t { PASSIVE, BLINK, WAVE, PULSE, PATTERN };

const char *name_of(Mode mode);
std::optional<Mode> mode_named(std::string_view name);

inline constexpr size_t MAX_PATTERN_LENGTH = 200;

/// What the engine plays.
struct Program {
  Mode mode{Mode::PASSIVE};
  /// Half a cycle of a blink or a wave, the length of a pulse, or one step of a pattern. Never 0.
  uint32_t interval_ms{1000};
  /// The part of a cycle, 0 to 1, by which this light runs ahead.
  float phase{0};
  /// One character a step: `+` on, `-` off, a digit for ninths, `r` to repeat. Any other keeps the level.
  std::string pattern{};
  float wave_min{0};
  float wave_max{1};
};

/// Turns a program into a level from 0 to 1, at muwerk's timing.
///
/// Cycles follow the uptime and not the time of the command, so the lights of one device stay in step.
class PatternEngine {
 public:
  /// `boot_ms` is the reading of the clock at which the uptime was 0.
  explicit PatternEngine(uint32_t boot_ms = 0) : clock_ms_(boot_ms) {}

  /// Starts a program. The level stays as it is until the program first changes it.
  void play(Program program, uint32_t now_ms);
  /// Ends the program and keeps this level.
  void hold(float level);
  /// Call this on every pass of the main loop, also while nothing plays: it counts the uptime.
  void tick(uint32_t now_ms);

  float level() const { return level_; }
  const Program &program() const { return program_; }
  bool playing() const { return program_.mode != Mode::PASSIVE; }

 private:
  void advance_clock(uint32_t now_ms);
  uint32_t cycle_ms() const;
  uint32_t cycle_position() const;
  float wave_level(uint32_t position) const;
  void next_step();
  void set_level(float level);

  Program program_;
  float level_{0};
  uint32_t clock_ms_;
  /// 64 bits, so that a cycle does not jump when the 32-bit clock wraps after 49 days.
  uint64_t uptime_ms_{0};
  uint64_t started_ms_{0};
  uint32_t last_position_{0};
  size_t step_{0};
};

}  // namespace esphome::pattern_light
