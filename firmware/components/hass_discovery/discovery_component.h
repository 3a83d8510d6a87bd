#pragma once

#include "discovery.h"
#include "esphome/core/application.h"
#include "esphome/core/component.h"
#include "esphome/core/hal.h"
#include "esphome/core/helpers.h"

namespace esphome::hass_discovery {

/// Runs the portable `Discovery` on ESPHome.
class DiscoveryComponent final : public Component, public Discovery {
 public:
  using Discovery::Discovery;

  void setup() override {
    char mac[MAC_ADDRESS_PRETTY_BUFFER_SIZE];
    get_mac_address_pretty_into_buffer(mac);
    set_board({mac, App.get_name().c_str(), ESPHOME_PROJECT_NAME, ESPHOME_PROJECT_VERSION});
  }

  void loop() override { poll(millis()); }
};

}  // namespace esphome::hass_discovery
