#include "esp32_radio.h"

#ifdef USE_ESP32

#include <lwip/etharp.h>
#include <lwip/netif.h>

#include "esphome/core/helpers.h"

namespace esphome::proximity {

namespace {

constexpr size_t QUEUE_LENGTH = 64;
constexpr uint32_t CHECK_INTERVAL_MS = 1000;

struct Heard {
  Frame frame;
  uint16_t size;
  int8_t rssi;
};

}  // namespace

void Esp32Radio::on_frame(void *buffer, wifi_promiscuous_pkt_type_t type) {
  if (type != WIFI_PKT_DATA) return;
  const auto *packet = static_cast<const wifi_promiscuous_pkt_t *>(buffer);
  const auto size = static_cast<uint16_t>(packet->rx_ctrl.sig_len);
  if (const auto frame = parse_frame(Bytes(packet->payload, size))) {
    const Heard heard{*frame, size, static_cast<int8_t>(packet->rx_ctrl.rssi)};
    xQueueSend(queue_, &heard, 0);  // A full queue drops the frame.
  }
}

void Esp32Radio::poll(uint32_t now, Tracker &tracker, bool resolve_ip) {
  if (now - last_check_ >= CHECK_INTERVAL_MS) {
    last_check_ = now;
    follow_access_point();
  }
  if (bssid_ == 0) return;
  Heard heard{};
  for (size_t count = 0; count < QUEUE_LENGTH && xQueueReceive(queue_, &heard, 0) == pdTRUE; count++) {
    const auto sighting = sighting_on(bssid_, heard.frame, plausible_rssi(heard.rssi), heard.size);
    if (sighting && sighting->device != own_mac_) tracker.see(now, *sighting);
  }
  if (resolve_ip) resolve(now, tracker);
}

void Esp32Radio::follow_access_point() {
  if (queue_ == nullptr) queue_ = xQueueCreate(QUEUE_LENGTH, sizeof(Heard));
  wifi_ap_record_t access_point{};
  const bool joined = queue_ != nullptr && esp_wifi_sta_get_ap_info(&access_point) == ESP_OK;
  bssid_ = joined ? read_mac(access_point.bssid) : 0;

  // The driver forgets the mode when ESPHome restarts it, so it is asked each time.
  bool listening = false;
  if (esp_wifi_get_promiscuous(&listening) != ESP_OK || listening == joined) return;
  uint8_t own_mac[6]{};
  esp_wifi_get_mac(WIFI_IF_STA, own_mac);
  own_mac_ = read_mac(own_mac);
  const wifi_promiscuous_filter_t filter{.filter_mask = WIFI_PROMIS_FILTER_MASK_DATA};
  esp_wifi_set_promiscuous_filter(&filter);
  esp_wifi_set_promiscuous_rx_cb(on_frame);
  esp_wifi_set_promiscuous(joined);
}

void Esp32Radio::resolve(uint32_t now, Tracker &tracker) {
  const bool brisk = std::ranges::count(tracker.stations(), uint32_t{0}, &Station::ip) > 0;
  LwIPLock lock;
  netif *interface = netif_default;
  if (interface == nullptr) return;
  const auto next = sweep_.next(now, lwip_ntohl(netif_ip4_addr(interface)->addr),
                                lwip_ntohl(netif_ip4_netmask(interface)->addr), brisk);
  if (!next) return;

  // lwIP keeps only a few answers, so they are collected before each question.
  for (size_t index = 0; index < ARP_TABLE_SIZE; index++) {
    ip4_addr_t *ip = nullptr;
    netif *owner = nullptr;
    eth_addr *mac = nullptr;
    if (etharp_get_entry(index, &ip, &owner, &mac) != 0) tracker.learn_ip({read_mac(mac->addr), lwip_ntohl(ip->addr)});
  }
  const ip4_addr_t address{lwip_htonl(*next)};
  etharp_request(interface, &address);
}

}  // namespace esphome::proximity

#endif
