#pragma once

#include <deque>

#include "../mock_board/mock_board.h"
#include "esphome/components/canbus/canbus.h"

namespace esphome::mock_can {

/// Frames are written as candump writes them: `00104041#02`, or `00104051#R` for a remote frame. What the firmware
/// sends enters the board's trace, and `POST /board/can` takes a list of frames for it to receive.
class MockCan : public canbus::Canbus {
 public:
  explicit MockCan(mock_board::MockBoard *board) : board_(board) {}

 protected:
  bool setup_internal() override;
  canbus::Error send_message(canbus::CanFrame *frame) override;
  canbus::Error read_message(canbus::CanFrame *frame) override;

  mock_board::MockBoard *board_;
  std::deque<canbus::CanFrame> incoming_;
};

}  // namespace esphome::mock_can
