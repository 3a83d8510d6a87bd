#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

namespace esphome::oxrs {

/// A connection that never blocks.
class Stream {
 public:
  static constexpr int CLOSED = -1;

  virtual ~Stream() = default;
  /// Both return the number of bytes moved, which is 0 when none can move now, or CLOSED.
  virtual int read(char *buffer, size_t size) = 0;
  virtual int write(std::string_view bytes) = 0;

  /// Writes what it can of `pending` and removes that from it. False once the connection is closed.
  bool flush(std::string &pending) {
    if (pending.empty()) return true;
    const int written = write(pending);
    if (written == CLOSED) return false;
    pending.erase(0, static_cast<size_t>(written));
    return true;
  }
};

/// A connection that we start. No bytes move until it is made; if it cannot be made, it reads as closed.
class ClientStream : public Stream {
 public:
  virtual void open(const std::string &host, uint16_t port) = 0;
  virtual void close() = 0;
};

}  // namespace esphome::oxrs
