#pragma once

#include "esphome/core/defines.h"

#ifdef USE_ESP32

#include <esp_wifi.h>
#include <freertos/FreeRTOS.h>
#include <freertos/queue.h>

#include "arp_sweep.h"
#include "radio.h"

namespace esphome::proximity {

/// Listens in promiscuous mode on the channel of the access point that the chip has joined, and stays joined.
class Esp32Radio : public Radio {
 public:
  void poll(uint32_t now, Tracker &tracker, bool resolve_ip) override;
  Mac bssid() const override { return bssid_; }

 private:
  static void on_frame(void *buffer, wifi_promiscuous_pkt_type_t type);
  void follow_access_point();
  void resolve(uint32_t now, Tracker &tracker);

  /// The driver's callback runs in the WiFi task and takes no context.
  static inline QueueHandle_t queue_{nullptr};

  ArpSweep sweep_;
  Mac bssid_{0};
  Mac own_mac_{0};
  uint32_t last_check_{0};
};

}  // namespace esphome::proximity

#endif
