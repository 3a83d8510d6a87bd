#pragma once

#include "client.h"
#include "esphome/core/component.h"
#include "libcoap_link.h"

namespace esphome::coap_client {

/// The `Client`, on libcoap and ESPHome's main loop.
class CoapClientComponent : public Component {
 public:
  CoapClientComponent(size_t links, size_t block_size, uint32_t request_timeout_ms, uint32_t ack_timeout_ms,
                      uint16_t max_retransmit);

  float get_setup_priority() const override { return setup_priority::AFTER_WIFI; }
  void loop() override;

  Client &client() { return client_; }

 private:
  Client client_;
};

}  // namespace esphome::coap_client
