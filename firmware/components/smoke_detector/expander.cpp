#include "expander.h"

namespace esphome::smoke_detector {

// Port A's registers in the power-on layout (IOCON.BANK = 0). Port B's follow each of them.
static constexpr uint8_t IODIR = 0x00;
static constexpr uint8_t GPPU = 0x0C;
static constexpr uint8_t GPIO = 0x12;
static constexpr uint8_t OLAT = 0x14;

static constexpr uint16_t ALL_PINS = 0xFFFF;

void Expander::check() { present_ = present_ ? is_set_up() : set_up() && is_set_up(); }

std::optional<uint16_t> Expander::read() {
  const auto levels = present_ ? read_pair(GPIO) : std::nullopt;
  // Pins that have lost their pull-ups float, so a change counts only if the chip is still set up.
  present_ = levels && (levels == last_levels_ || is_set_up());
  last_levels_ = present_ ? levels : std::nullopt;
  return last_levels_;
}

bool Expander::write(uint16_t levels) {
  present_ = present_ && write_pair(OLAT, levels) && read_pair(OLAT) == levels && is_set_up();
  return present_;
}

bool Expander::set_up() {
  if (direction_ == Direction::INPUTS) return write_pair(IODIR, ALL_PINS) && write_pair(GPPU, ALL_PINS);
  // The chip keeps its latches while the ESP restarts, so they are cleared before the pins are driven.
  return write_pair(OLAT, 0) && write_pair(IODIR, 0);
}

/// A chip that has lost power comes back as inputs with no pull-ups.
bool Expander::is_set_up() {
  return direction_ == Direction::INPUTS ? read_pair(GPPU) == ALL_PINS : read_pair(IODIR) == 0;
}

std::optional<uint16_t> Expander::read_pair(uint8_t first_register) {
  uint8_t in[2];
  if (!transfer(&first_register, 1, in, sizeof(in))) return std::nullopt;
  return static_cast<uint16_t>(in[0] | in[1] << 8);
}

bool Expander::write_pair(uint8_t first_register, uint16_t value) {
  const uint8_t out[] = {first_register, static_cast<uint8_t>(value), static_cast<uint8_t>(value >> 8)};
  return transfer(out, sizeof(out), nullptr, 0);
}

/// Tries twice, so that one spike from a relay does not cost a chip.
bool Expander::transfer(const uint8_t *out, size_t out_size, uint8_t *in, size_t in_size) {
  for (int attempt = 0; attempt < 2; attempt++) {
    if (bus_.transfer(address_, out, out_size, in, in_size)) return true;
  }
  return false;
}

}  // namespace esphome::smoke_detector
