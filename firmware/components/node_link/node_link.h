#pragma once

#include "../oxrs/tcp_stream.h"
#include "esphome/components/sensor/sensor.h"
#include "esphome/core/component.h"
#include "link_api.h"

namespace esphome::node_link {

/// Connects the `LinkApi` to ESPHome's sensors, sockets and hashes.
class NodeLinkComponent : public Component, private Crypto {
 public:
  NodeLinkComponent();

  void add_link(sensor::Sensor *copy);
  oxrs::Extension *extension() { return &api_; }

  float get_setup_priority() const override { return setup_priority::DATA; }
  void loop() override;

 private:
  std::string md5_hex(std::string_view text) const override;
  std::string base64(std::string_view text) const override;
  std::string random_hex() const override;

  std::deque<oxrs::TcpClient> streams_;
  LinkApi api_;
};

}  // namespace esphome::node_link
