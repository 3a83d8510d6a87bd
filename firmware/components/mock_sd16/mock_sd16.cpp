#include "mock_sd16.h"

#include <string>

namespace esphome::mock_sd16 {

static constexpr int FIRST_ADDRESS = 0x20;
static constexpr int PINS = 16;
static constexpr const char *CHIP_PINS[] = {"chip20", "chip21", "chip22"};

i2c::ErrorCode MockSd16::write_readv(uint8_t address, const uint8_t *out, size_t out_size, uint8_t *in,
                                     size_t in_size) {
  const int chip = address - FIRST_ADDRESS;
  if (chip < 0 || chip >= static_cast<int>(chips_.size())) return i2c::ERROR_NOT_ACKNOWLEDGED;

  Mcp23017Model &model = chips_[chip];
  const bool fitted = board_->read_pin(CHIP_PINS[chip], 1) > 0;
  if (chip == 0) model.ground(grounded_inputs());
  if (fitted) {
    model.transfer(out, out_size, in, in_size);
  } else {
    model.power_on_reset();
  }
  if (chip > 0) show_relays(chip);
  return fitted ? i2c::ERROR_OK : i2c::ERROR_NOT_ACKNOWLEDGED;
}

uint16_t MockSd16::grounded_inputs() {
  uint16_t grounded = 0;
  for (int pin = 0; pin < PINS; pin++) {
    if (board_->read_pin("in" + std::to_string(3 * (pin + 1)), 1) == 0) grounded |= 1U << pin;
  }
  return grounded;
}

void MockSd16::show_relays(int chip) {
  const uint16_t high = chips_[chip].driven_high();
  for (int pin = 0; pin < PINS; pin++) {
    const int ports_before = (chip - 1) * 8 + pin / 2;
    board_->write_pin("out" + std::to_string(3 * ports_before + pin % 2 + 1), static_cast<float>(high >> pin & 1));
  }
}

}  // namespace esphome::mock_sd16
