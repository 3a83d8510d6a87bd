#pragma once

#include <array>

#include "../mock_board/mock_board.h"
#include "esphome/components/i2c/i2c_bus.h"
#include "mcp23017_model.h"

namespace esphome::mock_sd16 {

/// An I2C bus with the three chips of an SD16 board, wired to the mock board's pins:
///
///   in3, in6 ... in48         the inputs, by index; 0 is an alarm
///   out1, out2 ... out47      the relays, by index
///   chip20, chip21, chip22    0 takes the chip at that address off the board
class MockSd16 : public i2c::I2CBus {
 public:
  explicit MockSd16(mock_board::MockBoard *board) : board_(board) {}

  i2c::ErrorCode write_readv(uint8_t address, const uint8_t *out, size_t out_size, uint8_t *in,
                             size_t in_size) override;

 private:
  uint16_t grounded_inputs();
  void show_relays(int chip);

  mock_board::MockBoard *board_;
  std::array<Mcp23017Model, 3> chips_;
};

}  // namespace esphome::mock_sd16
