#pragma once

#include <deque>

#include "esphome/components/socket/ipv4_resolve.h"
#include "link.h"

struct coap_context_t;
struct coap_session_t;

namespace esphome::coap_client {

/// A `Link` on libcoap. Each has a context of its own, so that closing it also ends its resends. A lookup holds a
/// pointer to this object, so keep it for as long as the firmware runs.
class LibcoapLink final : public Link {
 public:
  struct Resending {
    uint32_t ack_timeout_ms;
    uint16_t max_retransmit;
  };

  explicit LibcoapLink(Resending resending) : resending_(resending) {}

  void open(const std::string &url) override;
  void close() override;
  bool is_ready() override;
  const char *fault() const override { return fault_; }
  void send(const Outgoing &message) override;
  std::optional<Incoming> receive() override;

 private:
  struct Handlers;

  void connect();

  Resending resending_;
  std::string url_;
  std::string host_;
  uint16_t port_{0};
  socket::Ipv4Resolve resolver_;
  coap_context_t *context_{nullptr};
  coap_session_t *session_{nullptr};
  std::deque<Incoming> inbox_;
  const char *fault_{nullptr};
};

}  // namespace esphome::coap_client
