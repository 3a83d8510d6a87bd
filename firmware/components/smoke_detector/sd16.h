#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <optional>

#include "expander.h"
#include "input.h"
#include "output_bank.h"

namespace esphome::smoke_detector {

// A port has three channels: two outputs, then one input. Indexes count the channels of all ports from 1.
inline constexpr int PORTS = 16;
inline constexpr int CHANNELS_PER_PORT = 3;
inline constexpr int LAST_INDEX = PORTS * CHANNELS_PER_PORT;

constexpr int port_of(int index) { return (index - 1) / CHANNELS_PER_PORT + 1; }
constexpr int channel_of(int index) { return (index - 1) % CHANNELS_PER_PORT + 1; }
constexpr bool is_input(int index) { return channel_of(index) == CHANNELS_PER_PORT; }

/// Where an output is wired.
struct OutputPin {
  uint8_t chip;
  uint8_t pin;

  static constexpr OutputPin of(int index) {
    const int position = (port_of(index) - 1) * 2 + channel_of(index) - 1;
    return {static_cast<uint8_t>(position / OutputBank::PINS), static_cast<uint8_t>(position % OutputBank::PINS)};
  }
  constexpr int index() const {
    const int position = chip * OutputBank::PINS + pin;
    return position / 2 * CHANNELS_PER_PORT + position % 2 + 1;
  }
};

/// The SD16 board: one MCP23017 for the inputs and two for the outputs.
class Sd16 {
 public:
  /// An input's event, or "on" or "off" once the chip of an output has taken the change.
  std::function<void(int index, const char *event)> on_event;
  /// Inputs or outputs have become known or unknown.
  std::function<void()> on_health_change;

  explicit Sd16(Bus &bus);

  /// Reads the inputs and runs the timers. Call it on every pass of the main loop.
  void poll(uint32_t now_ms);
  /// Sends to the chips what was changed through `bank`.
  void flush(uint32_t now_ms);
  void switch_all_off(uint32_t now_ms);

  Input &input(int index) { return inputs_[port_of(index) - 1]; }
  const Input &input(int index) const { return inputs_[port_of(index) - 1]; }
  OutputBank &bank(uint8_t chip) { return outputs_[chip].bank; }
  const OutputBank &bank(uint8_t chip) const { return outputs_[chip].bank; }
  const Expander &output_expander(uint8_t chip) const { return outputs_[chip].expander; }
  bool all_chips_present() const;

 private:
  struct OutputChip {
    Expander expander;
    OutputBank bank{};
    uint16_t written{0};
  };

  void check_chips(uint32_t now_ms);
  void sample_inputs(uint32_t now_ms);
  void flush_chip(uint8_t number, uint32_t now_ms);
  uint32_t known_parts() const;

  Expander input_expander_;
  std::array<Input, PORTS> inputs_;
  std::array<OutputChip, 2> outputs_;
  std::optional<Countdown> next_check_;
  uint32_t last_health_{0};
};

}  // namespace esphome::smoke_detector
