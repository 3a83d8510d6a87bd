#pragma once

#include <array>
#include <cstdint>
#include <optional>

namespace esphome::smoke_detector {

enum class OutputType : uint8_t { RELAY, MOTOR, TIMER };

/// Indexed by OutputType.
inline constexpr const char *OUTPUT_TYPE_NAMES[] = {"relay", "motor", "timer"};

inline constexpr uint16_t DEFAULT_TIMER_SECONDS = 60;

/// A span of time that is safe across a wrap of the clock.
struct Countdown {
  uint32_t started_ms;
  uint32_t length_ms;

  bool over(uint32_t now_ms) const { return now_ms - started_ms > length_ms; }
};

struct Output {
  OutputType type{OutputType::RELAY};
  uint16_t timer_seconds{DEFAULT_TIMER_SECONDS};
  /// The pin that this one was told to interlock with.
  std::optional<uint8_t> partner;

  bool on{false};
  /// Told to go on, and waiting for the dead time after a partner.
  bool pending{false};
  /// Runs while the output is on for a set time.
  std::optional<Countdown> release;
  /// When it went off, for as long as that can delay a partner.
  std::optional<uint32_t> off_since_ms;
};

/// The sixteen outputs of one chip: relays, motors and timers, with their interlocks.
///
/// An interlock binds both outputs, whichever of them names the other.
class OutputBank {
 public:
  static constexpr uint8_t PINS = 16;

  /// Drops a pending start. A countdown that runs goes on, and an output that becomes a timer while on starts one.
  void set_type(uint8_t pin, OutputType type, uint32_t now_ms);
  void set_timer_seconds(uint8_t pin, uint16_t seconds) { outputs_[pin].timer_seconds = seconds; }
  /// A pin that is its own partner is unlocked. If the two are both in use, both go off.
  void set_partner(uint8_t pin, uint8_t partner, uint32_t now_ms);

  /// Switches its partners off, and itself on after their dead time. Does nothing to a timer that is `blocked`.
  void turn_on(uint8_t pin, uint32_t now_ms);
  /// Also cancels a pending start.
  void turn_off(uint8_t pin, uint32_t now_ms);
  void turn_all_off(uint32_t now_ms);
  /// The chip is out of reach, and will come back with every output off. Until then the outputs in `last_levels` may
  /// still be on, so their dead time starts again.
  void lose(uint16_t last_levels, uint32_t now_ms);
  /// On now, and off after `length_ms`. Does nothing unless `can_pulse`.
  void pulse(uint8_t pin, uint32_t length_ms, uint32_t now_ms);
  void tick(uint32_t now_ms);

  /// A timer never switches a partner off, so it cannot start while one is on.
  bool blocked(uint8_t pin) const;
  bool can_pulse(uint8_t pin) const { return outputs_[pin].type != OutputType::MOTOR && !partner_of(pin); }
  /// The pin that this one names, else the first that names it.
  std::optional<uint8_t> partner_of(uint8_t pin) const;
  const Output &operator[](uint8_t pin) const { return outputs_[pin]; }
  /// One bit for each output that is on.
  uint16_t levels() const;

 private:
  bool interlocked(uint8_t pin, uint8_t other) const;
  bool in_use(uint8_t pin) const { return outputs_[pin].on || outputs_[pin].pending; }
  void start_if_clear(uint8_t pin, uint32_t now_ms);
  void start_timer(Output &output, uint32_t now_ms);

  std::array<Output, PINS> outputs_;
};

}  // namespace esphome::smoke_detector
