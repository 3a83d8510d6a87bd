#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace esphome::mock_sd16 {

/// The registers of an MCP23017 in its power-on layout, as far as plain inputs and outputs need them.
class Mcp23017Model {
 public:
  Mcp23017Model() { power_on_reset(); }

  void power_on_reset() {
    registers_ = {};
    registers_[IODIR] = registers_[IODIR + 1] = 0xFF;
  }

  /// The first byte written selects a register, and each further byte, written or read, moves on to the next.
  void transfer(const uint8_t *out, size_t out_size, uint8_t *in, size_t in_size) {
    if (out_size > 0) selected_ = out[0] % REGISTERS;
    for (size_t i = 1; i < out_size; i++) {
      const size_t target = next_register();
      registers_[is_gpio(target) ? target - GPIO + OLAT : target] = out[i];
    }
    for (size_t i = 0; i < in_size; i++) {
      const size_t source = next_register();
      in[i] = is_gpio(source) ? static_cast<uint8_t>(pin_levels() >> (source - GPIO) * 8) : registers_[source];
    }
  }

  /// The pins that something outside holds low.
  void ground(uint16_t pins) { grounded_ = pins; }
  /// The pins that the chip drives high.
  uint16_t driven_high() const { return pair(OLAT) & ~pair(IODIR); }

 private:
  static constexpr size_t IODIR = 0x00, GPPU = 0x0C, GPIO = 0x12, OLAT = 0x14, REGISTERS = 0x16;

  static bool is_gpio(size_t address) { return address == GPIO || address == GPIO + 1; }

  size_t next_register() {
    const size_t address = selected_;
    selected_ = (address + 1) % REGISTERS;
    return address;
  }
  uint16_t pair(size_t address) const {
    return static_cast<uint16_t>(registers_[address] | registers_[address + 1] << 8);
  }
  /// An input with no pull-up floats. It reads low here, which is the worse case.
  uint16_t pin_levels() const { return driven_high() | (pair(IODIR) & pair(GPPU) & ~grounded_); }

  std::array<uint8_t, REGISTERS> registers_;
  size_t selected_{0};
  uint16_t grounded_{0};
};

}  // namespace esphome::mock_sd16
