#pragma once

#include <list>

#include "esphome/components/socket/socket.h"
#include "http_connection.h"

namespace esphome::oxrs {

/// Accepts connections on one of ESPHome's sockets, and gives each its turn.
class HttpServer {
 public:
  /// Keep in step with the sockets that `__init__.py` reserves.
  static constexpr size_t MAX_CLIENTS = 4;

  explicit HttpServer(HttpHandler &handler) : handler_(handler) {}

  /// Listens if it does not yet, so it is safe to call while something else still holds the port.
  void poll(uint16_t port, uint32_t now);
  void close();

 private:
  void listen(uint16_t port);
  void accept(uint32_t now);

  HttpHandler &handler_;
  std::unique_ptr<socket::ListenSocket> listener_;
  std::list<HttpConnection> clients_;
};

}  // namespace esphome::oxrs
