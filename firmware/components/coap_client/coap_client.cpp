#include "coap_client.h"

#include "esphome/core/hal.h"
#include "esphome/core/helpers.h"

namespace esphome::coap_client {
namespace {

/// They are never freed, as the component is not.
std::vector<Link *> new_links(size_t count, LibcoapLink::Resending resending) {
  std::vector<Link *> links(count);
  for (Link *&link : links) link = new LibcoapLink(resending);
  return links;
}

}  // namespace

CoapClientComponent::CoapClientComponent(size_t links, size_t block_size, uint32_t request_timeout_ms,
                                         uint32_t ack_timeout_ms, uint16_t max_retransmit)
    : client_(new_links(links, {ack_timeout_ms, max_retransmit}), {block_size, request_timeout_ms}, random_uint32()) {}

void CoapClientComponent::loop() { client_.loop(millis()); }

}  // namespace esphome::coap_client
