#pragma once

#include <memory>

#include "esphome/components/socket/socket.h"
#include "sonoff_remote.h"

namespace esphome::proximity {

/// An exchange on ESPHome's socket. The request goes out in one write, since a Sonoff may hang on a split one.
class SocketExchange : public Exchange {
 public:
  void start(const std::string &ip, uint16_t port, std::string request) override;
  bool receive(std::string &reply) override;
  void close() override { socket_.reset(); }

 private:
  std::unique_ptr<socket::Socket> socket_;
  std::string request_;
};

}  // namespace esphome::proximity
