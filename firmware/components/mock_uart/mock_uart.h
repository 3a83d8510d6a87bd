#pragma once

#include <deque>
#include <string>

#include "../mock_board/mock_board.h"
#include "esphome/components/uart/uart_component.h"

namespace esphome::mock_uart {

/// A UART whose other end is a pseudo-terminal. `GET /board/serial` names it: `{"path":"/dev/pts/3"}`.
///
/// ESPHome's own host UART opens a path that is compiled in, which two instances could not share.
class MockUart : public uart::UARTComponent {
 public:
  explicit MockUart(mock_board::MockBoard *board);

  void write_array(const uint8_t *data, size_t size) override;
  bool peek_byte(uint8_t *data) override;
  bool read_array(uint8_t *data, size_t size) override;
  size_t available() override;
  uart::UARTFlushResult flush() override { return uart::UARTFlushResult::UART_FLUSH_RESULT_ASSUMED_SUCCESS; }

 protected:
  void check_logger_conflict() override {}

 private:
  void receive();

  int terminal_;
  std::deque<uint8_t> received_;
};

}  // namespace esphome::mock_uart
