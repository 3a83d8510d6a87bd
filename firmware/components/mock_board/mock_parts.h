#pragma once

#include "esphome/core/component.h"
#include "esphome/core/defines.h"
#include "mock_board.h"

#ifdef USE_OUTPUT
#include "esphome/components/output/float_output.h"
#endif
#ifdef USE_BINARY_SENSOR
#include "esphome/components/binary_sensor/binary_sensor.h"
#endif

namespace esphome::mock_board {

#ifdef USE_OUTPUT
/// Stands in for a PWM or GPIO output.
class MockOutput final : public output::FloatOutput {
 public:
  MockOutput(MockBoard *board, const char *pin) : board_(board), pin_(pin) { board_->write_pin(pin_, 0); }

 protected:
  void write_state(float level) override { board_->write_pin(pin_, level); }

 private:
  MockBoard *board_;
  std::string pin_;
};
#endif

#ifdef USE_BINARY_SENSOR
/// Stands in for a GPIO input that is on while its pin is driven to 1.
class MockInput final : public binary_sensor::BinarySensor, public Component {
 public:
  MockInput(MockBoard *board, const char *pin) : board_(board), pin_(pin) {}

  void loop() override { publish_state(board_->read_pin(pin_, 0) >= 0.5f); }

 private:
  MockBoard *board_;
  std::string pin_;
};
#endif

}  // namespace esphome::mock_board
