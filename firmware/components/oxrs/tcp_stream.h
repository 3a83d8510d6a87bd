#pragma once

#include <memory>

#include "esphome/components/socket/ipv4_resolve.h"
#include "esphome/components/socket/socket.h"
#include "stream.h"

namespace esphome::oxrs {

/// A `Stream` on one of ESPHome's sockets.
class TcpStream final : public Stream {
 public:
  explicit TcpStream(std::unique_ptr<socket::Socket> socket);

  int read(char *buffer, size_t size) override;
  int write(std::string_view bytes) override;
  socket::Socket &socket() { return *socket_; }

 private:
  std::unique_ptr<socket::Socket> socket_;
};

/// Looks a host up and connects to it, a step at each read or write. A lookup holds a pointer to this object, so
/// keep it for as long as the firmware runs and open it again for each connection.
class TcpClient final : public ClientStream {
 public:
  void open(const std::string &host, uint16_t port) override;
  void close() override;
  int read(char *buffer, size_t size) override;
  int write(std::string_view bytes) override;

 private:
  enum class Phase { CLOSED, RESOLVING, CONNECTING, OPEN };

  Phase advance();
  Phase resolve_and_connect();

  Phase phase_{Phase::CLOSED};
  std::string host_;
  uint16_t port_{0};
  socket::Ipv4Resolve resolver_;
  std::unique_ptr<TcpStream> stream_;
};

}  // namespace esphome::oxrs
