#include "tcp_stream.h"

#include <cerrno>

namespace esphome::oxrs {
namespace {

constexpr const char *TAG = "oxrs";

int count_or_closed(ssize_t result) {
  if (result >= 0) return static_cast<int>(result);
  return errno == EAGAIN || errno == EWOULDBLOCK || errno == EINTR ? 0 : Stream::CLOSED;
}

}  // namespace

TcpStream::TcpStream(std::unique_ptr<socket::Socket> socket) : socket_(std::move(socket)) {
  const int on = 1;
  socket_->setblocking(false);
  socket_->setsockopt(IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on));
}

int TcpStream::read(char *buffer, size_t size) {
  const ssize_t count = socket_->read(buffer, size);
  return count == 0 ? CLOSED : count_or_closed(count);
}

int TcpStream::write(std::string_view bytes) { return count_or_closed(socket_->write(bytes.data(), bytes.size())); }

void TcpClient::open(const std::string &host, uint16_t port) {
  close();
  host_ = host;
  port_ = port;
  do {
    resolver_.forget();
  } while (resolver_.ready());
  resolver_.consume_failure();
  phase_ = Phase::RESOLVING;
}

void TcpClient::close() {
  stream_.reset();
  phase_ = Phase::CLOSED;
}

int TcpClient::read(char *buffer, size_t size) {
  if (advance() == Phase::OPEN) return stream_->read(buffer, size);
  return phase_ == Phase::CLOSED ? CLOSED : 0;
}

int TcpClient::write(std::string_view bytes) {
  if (advance() == Phase::OPEN) return stream_->write(bytes);
  return phase_ == Phase::CLOSED ? CLOSED : 0;
}

TcpClient::Phase TcpClient::advance() {
  if (phase_ == Phase::RESOLVING) phase_ = resolve_and_connect();
  if (phase_ != Phase::CONNECTING) return phase_;
  int error = 0;
  const socket::ConnectPollResult result = socket::poll_connect(stream_->socket(), error);
  if (result == socket::ConnectPollResult::CONNECT_POLL_RESULT_ERROR) {
    close();
  } else if (result != socket::ConnectPollResult::CONNECT_POLL_RESULT_PENDING) {
    phase_ = Phase::OPEN;
  }
  return phase_;
}

TcpClient::Phase TcpClient::resolve_and_connect() {
  if (resolver_.consume_failure()) return Phase::CLOSED;
  resolver_.start(host_.c_str(), port_, TAG);
  if (!resolver_.ready()) return Phase::RESOLVING;

  sockaddr_storage storage{};
  auto *address = reinterpret_cast<sockaddr *>(&storage);
  const socklen_t size = resolver_.to_sockaddr(address, sizeof(storage), port_);
  auto opened = size == 0 ? nullptr : socket::socket_loop_monitored(storage.ss_family, SOCK_STREAM, IPPROTO_TCP);
  if (!opened) return Phase::CLOSED;
  stream_ = std::make_unique<TcpStream>(std::move(opened));
  if (stream_->socket().connect(address, size) == 0 || errno == EINPROGRESS) return Phase::CONNECTING;
  stream_.reset();
  return Phase::CLOSED;
}

}  // namespace esphome::oxrs
