#include "mock_uart.h"

#include <fcntl.h>
#include <termios.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>

namespace esphome::mock_uart {

MockUart::MockUart(mock_board::MockBoard *board) : terminal_(posix_openpt(O_RDWR | O_NOCTTY)) {
  if (terminal_ < 0 || grantpt(terminal_) != 0 || unlockpt(terminal_) != 0) return;
  fcntl(terminal_, F_SETFL, O_NONBLOCK);
  fcntl(terminal_, F_SETFD, FD_CLOEXEC);
  termios settings{};
  tcgetattr(terminal_, &settings);
  cfmakeraw(&settings);
  tcsetattr(terminal_, TCSANOW, &settings);
  const std::string path = ptsname(terminal_);
  board->on_read("serial", [path] { return oxrs::Json::object().set("path", path); });
}

/// As on a wire, what nobody reads is lost.
void MockUart::write_array(const uint8_t *data, size_t size) {
  [[maybe_unused]] const ssize_t written = ::write(terminal_, data, size);
}

bool MockUart::peek_byte(uint8_t *data) {
  if (available() == 0) return false;
  *data = received_.front();
  return true;
}

bool MockUart::read_array(uint8_t *data, size_t size) {
  if (received_.size() < size) receive();
  if (received_.size() < size) return false;
  std::copy_n(received_.begin(), size, data);
  received_.erase(received_.begin(), received_.begin() + static_cast<ptrdiff_t>(size));
  return true;
}

size_t MockUart::available() {
  if (received_.empty()) receive();
  return received_.size();
}

void MockUart::receive() {
  uint8_t chunk[1024];
  const ssize_t size = ::read(terminal_, chunk, sizeof(chunk));
  if (size > 0) received_.insert(received_.end(), chunk, chunk + size);
}

}  // namespace esphome::mock_uart
