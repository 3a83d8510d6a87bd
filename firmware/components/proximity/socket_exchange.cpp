#include "socket_exchange.h"

#include <cerrno>

namespace esphome::proximity {

void SocketExchange::start(const std::string &ip, uint16_t port, std::string request) {
  request_ = std::move(request);
  socket_ = socket::socket(AF_INET, SOCK_STREAM, IPPROTO_TCP);
  sockaddr_storage storage{};
  auto *address = reinterpret_cast<sockaddr *>(&storage);
  const socklen_t size = socket::set_sockaddr(address, sizeof(storage), ip, port);
  if (socket_ == nullptr || socket_->setblocking(false) != 0 ||
      (socket_->connect(address, size) != 0 && errno != EINPROGRESS))
    close();
}

bool SocketExchange::receive(std::string &reply) {
  if (socket_ == nullptr) return false;
  if (!request_.empty()) {
    int error = 0;
    const auto progress = socket::poll_connect(*socket_, error);
    if (progress != socket::ConnectPollResult::CONNECT_POLL_RESULT_CONNECTED)
      return progress == socket::ConnectPollResult::CONNECT_POLL_RESULT_PENDING;
    const std::string request = std::exchange(request_, {});
    return socket_->write(request.data(), request.size()) == static_cast<ssize_t>(request.size());
  }
  char piece[256];
  const ssize_t size = socket_->read(piece, sizeof(piece));
  if (size > 0) reply.append(piece, static_cast<size_t>(size));
  return size > 0 || (size < 0 && errno == EAGAIN);
}

}  // namespace esphome::proximity
