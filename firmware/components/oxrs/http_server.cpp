#include "http_server.h"

#include <algorithm>

#include "tcp_stream.h"

namespace esphome::oxrs {

void HttpServer::poll(uint16_t port, uint32_t now) {
  if (!listener_) listen(port);
  // First, so that a client whose request has arrived is not taken for idle.
  for (HttpConnection &client : clients_) client.poll(now);
  clients_.remove_if([](const HttpConnection &client) { return client.is_finished(); });
  if (listener_) accept(now);
}

void HttpServer::close() {
  clients_.clear();
  listener_.reset();
}

void HttpServer::listen(uint16_t port) {
  constexpr int BACKLOG = 16;
  auto listener = socket::socket_ip_loop_monitored(SOCK_STREAM, 0);
  if (!listener) return;
  const int on = 1;
  listener->setsockopt(SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on));
  listener->setblocking(false);
  sockaddr_storage storage{};
  auto *address = reinterpret_cast<sockaddr *>(&storage);
  const socklen_t size = socket::set_sockaddr_any(address, sizeof(storage), port);
  if (listener->bind(address, size) == 0 && listener->listen(BACKLOG) == 0) listener_ = std::move(listener);
}

void HttpServer::accept(uint32_t now) {
  for (size_t count = 0; count < MAX_CLIENTS; count++) {
    const bool is_full = clients_.size() == MAX_CLIENTS;
    const auto oldest_idle = std::ranges::find_if(clients_, [now](const auto &client) { return client.is_idle(now); });
    if (is_full && oldest_idle == clients_.end()) return;
    auto accepted = listener_->accept_loop_monitored(nullptr, nullptr);
    if (!accepted) return;
    if (is_full) clients_.erase(oldest_idle);
    clients_.emplace_back(std::make_unique<TcpStream>(std::move(accepted)), handler_, now);
    clients_.back().poll(now);
    if (clients_.back().is_finished()) clients_.pop_back();
  }
}

}  // namespace esphome::oxrs
