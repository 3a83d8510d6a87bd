#include "esphome/core/defines.h"
#ifdef USE_ESP32

#include <esp_heap_caps.h>
#include <esp_ota_ops.h>
#include <esp_system.h>
#include <nvs.h>

#include <atomic>

#include "esphome/components/network/util.h"
#include "esphome/core/application.h"
#include "esphome/core/hal.h"
#include "esphome/core/helpers.h"
#include "machine.h"
#ifdef USE_CAPTIVE_PORTAL
#include "esphome/components/web_server_base/web_server_base.h"
#endif

namespace esphome::oxrs::machine {
namespace {

constexpr const char *NVS_NAMESPACE = "oxrs";

std::string slot_key(int slot) { return "settings" + std::to_string(slot); }

/// False if there is nothing to read. A lack of memory must not pass for that, or the device would start unlocked.
bool was_read(esp_err_t result) {
  if (result == ESP_ERR_NO_MEM) arch_restart();
  return result == ESP_OK;
}

const char *reset_reason() {
  switch (esp_reset_reason()) {
    case ESP_RST_POWERON:
      return "power-on";
    case ESP_RST_EXT:
      return "reset pin";
    case ESP_RST_SW:
      return "software restart";
    case ESP_RST_PANIC:
      return "panic";
    case ESP_RST_INT_WDT:
    case ESP_RST_TASK_WDT:
    case ESP_RST_WDT:
      return "watchdog";
    case ESP_RST_DEEPSLEEP:
      return "wake from deep sleep";
    case ESP_RST_BROWNOUT:
      return "brownout";
    default:
      return "other";
  }
}

#ifdef USE_CAPTIVE_PORTAL
/// ESPHome's captive portal always brings an upload route, its only POST. The first handler that accepts a request
/// gets it, and this one is added during our `setup()`, which runs before that of the upload route.
class UploadBlocker final : public AsyncWebHandler {
 public:
  UploadBlocker() { web_server_base::global_web_server_base->add_handler_without_auth(this); }

  bool canHandle(AsyncWebServerRequest *request) const override { return is_active && request->method() == HTTP_POST; }
  void handleRequest(AsyncWebServerRequest *request) override {
    request->send(404, "text/plain", "This device accepts no firmware through an open access point.");
  }

  /// Read by the web server's task.
  std::atomic<bool> is_active{true};
};
#endif

}  // namespace

Ports ports(Ports compiled) { return compiled; }

std::string read_slot(int slot) {
  nvs_handle_t handle;
  if (!was_read(nvs_open(NVS_NAMESPACE, NVS_READONLY, &handle))) return "";
  const std::string key = slot_key(slot);
  std::string bytes;
  size_t size = 0;
  if (was_read(nvs_get_blob(handle, key.c_str(), nullptr, &size))) {
    bytes.resize(size);
    if (!was_read(nvs_get_blob(handle, key.c_str(), bytes.data(), &size))) bytes.clear();
  }
  nvs_close(handle);
  return bytes;
}

bool write_slot(int slot, std::string_view bytes) {
  nvs_handle_t handle;
  if (nvs_open(NVS_NAMESPACE, NVS_READWRITE, &handle) != ESP_OK) return false;
  const bool written = nvs_set_blob(handle, slot_key(slot).c_str(), bytes.data(), bytes.size()) == ESP_OK &&
                       nvs_commit(handle) == ESP_OK;
  nvs_close(handle);
  return written;
}

Json system() {
  const size_t free_bytes = heap_caps_get_free_size(MALLOC_CAP_INTERNAL);
  // Stock OXRS reports the size of the heap under the name `heapUsedBytes`, and its clients expect that.
  Json facts = Json::object()
                   .set("resetReason", reset_reason())
                   .set("heapUsedBytes", heap_caps_get_total_size(MALLOC_CAP_INTERNAL))
                   .set("heapFreeBytes", free_bytes)
                   .set("heapMaxAllocBytes", heap_caps_get_largest_free_block(MALLOC_CAP_INTERNAL));
  if (const esp_partition_t *spare = esp_ota_get_next_update_partition(nullptr)) {
    facts.set("sketchSpaceTotalBytes", spare->size);
  }
  return facts;
}

Json network() {
  char ip[esphome::network::IP_ADDRESS_BUFFER_SIZE];
  esphome::network::get_ip_addresses()[0].str_to(ip);
#ifdef USE_ETHERNET
  return Json::object().set("mode", "ethernet").set("ip", ip);
#else
  return Json::object().set("mode", "wifi").set("ip", ip).set("rssi", wifi::global_wifi_component->wifi_rssi());
#endif
}

void set_access_point_password([[maybe_unused]] const std::string &password) {
#ifdef USE_WIFI_AP
  wifi::WiFiAP access_point = wifi::global_wifi_component->get_ap();
  access_point.set_password(password);
  wifi::global_wifi_component->set_ap(access_point);
  // 0 turns the fallback off. A board with no WiFi login opens its access point at boot, whatever the timeout.
  constexpr uint32_t FALLBACK_AFTER_MS = 90000;
  wifi::global_wifi_component->set_ap_timeout(password.empty() ? 0 : FALLBACK_AFTER_MS);
#endif
#ifdef USE_CAPTIVE_PORTAL
  static UploadBlocker upload_blocker;
  upload_blocker.is_active = password.empty();
#endif
}

void suppress_roaming([[maybe_unused]] bool suppress) {
#ifdef USE_WIFI_RUNTIME_ROAMING_SUPPRESSION
  if (suppress) {
    wifi::global_wifi_component->request_roaming_suppression();
  } else {
    wifi::global_wifi_component->release_roaming_suppression();
  }
#endif
}

void forget_wifi() {
#ifdef USE_WIFI
  // ESPHome has no call for this, and takes a saved network with an empty name to mean any open network. So its
  // record is erased. `WiFiComponent::start` uses this key, or the config's hash if a network is compiled in.
  constexpr uint32_t SAVED_WIFI_KEY = 88491487;
  nvs_handle_t handle;
  if (nvs_open("esphome", NVS_READWRITE, &handle) != ESP_OK) return;
  for (const uint32_t key : {SAVED_WIFI_KEY, App.get_config_version_hash()}) {
    nvs_erase_key(handle, std::to_string(key).c_str());
  }
  nvs_commit(handle);
  nvs_close(handle);
#endif
}

}  // namespace esphome::oxrs::machine

#endif  // USE_ESP32
