#include "oxrs_component.h"

#include "esphome/components/api/api_connection.h"
#include "esphome/components/api/api_server.h"
#include "esphome/components/logger/logger.h"
#include "esphome/components/network/util.h"
#include "esphome/core/application.h"
#include "esphome/core/hal.h"
#include "esphome/core/log.h"
#include "esphome/core/preferences.h"
#include "esphome/core/version.h"
#include "image_upload.h"
#include "text.h"

namespace esphome::oxrs {
namespace {

constexpr const char *TAG = "oxrs";
constexpr uint32_t RESTART_DELAY_MS = 200;

std::string without_colours(std::string_view line) {
  std::string plain(take_until(line, "\033"));
  while (!line.empty()) {
    take_until(line, "m");
    plain += take_until(line, "\033");
  }
  return plain;
}

}  // namespace

void OxrsComponent::setup() {
  boot_id_ = random_uint32();
  boot_ms_ = millis_64();
  take_ports();
  if (!device_.load() || (is_normal_boot_ && !device_.start())) {
    ESP_LOGE(TAG, "Out of memory while loading the settings; restarting");
    arch_restart();
  }
  if (is_normal_boot_) forward_logs();
}

void OxrsComponent::loop() {
  if (device_.is_locked() && !is_native_api_shut_ && App.is_setup_complete()) shut_native_api();
  if (must_block_native_ota() != is_native_ota_blocked_) set_native_ota_password();
  const uint32_t now = millis();
  if (network::is_connected()) {
    server_.poll(ports_.rest, now);
    device_.poll_broker(now);
  } else {
    // The fallback access point's page needs the same port.
    server_.close();
  }
}

void OxrsComponent::dump_config() {
  ESP_LOGCONFIG(TAG, "OXRS:\n  Port: %u\n  Client ID: %s\n  Password: %s", static_cast<unsigned>(ports_.rest),
                device_.client_id().c_str(), YESNO(device_.is_locked()));
}

void OxrsComponent::on_shutdown() {
  server_.close();
  broker_stream_.close();
}

Json OxrsComponent::describe() const {
  char mac[MAC_ADDRESS_PRETTY_BUFFER_SIZE];
  get_mac_address_pretty_into_buffer(mac);
  char build[Application::BUILD_TIME_STR_SIZE];
  App.get_build_time_string(build);
  const char *name = ESPHOME_PROJECT_NAME;
  Json firmware = Json::object().set("name", name).set("shortName", name).set("maker", "espctl");
  firmware.set("version", ESPHOME_PROJECT_VERSION).set("build", build).set("hardware", ESPHOME_VARIANT);
  Json espctl = Json::object().set("profile", profile_).set("hostname", App.get_name().c_str());
  espctl.set("esphome", ESPHOME_VERSION).set("bootId", boot_id_).set("apiPort", ports_.api);
  espctl.set("otaPort", ports_.ota);
  return Json::object()
      .set("firmware", std::move(firmware))
      .set("system", machine::system().set("uptimeSeconds", (millis_64() - boot_ms_) / 1000))
      .set("network", machine::network().set("mac", mac))
      .set("espctl", std::move(espctl));
}

void OxrsComponent::warn(const std::string &message) { ESP_LOGW(TAG, "%s", message.c_str()); }

void OxrsComponent::guard_doors(const std::string &password) {
  set_native_ota_password();
  machine::set_access_point_password(password);
}

HttpHandler::Admission OxrsComponent::begin_update(size_t size) {
  return ImageUpload::begin(size, [this] { restart_soon(); });
}

void OxrsComponent::restart_soon() {
  ESP_LOGI(TAG, "Restarting");
  set_timeout(RESTART_DELAY_MS, [this] {
    if (forgets_wifi_) machine::forget_wifi();
    if (forgets_everything_) global_preferences->reset();
    App.safe_reboot();
  });
}

void OxrsComponent::take_ports() {
  api::APIServer *native_api = api::global_api_server;  // Null in safe mode.
  const uint16_t api_port = native_api != nullptr ? native_api->get_port() : 0;
  ports_ = machine::ports({ports_.rest, api_port, native_ota_->get_port()});
  if (native_api != nullptr) native_api->set_port(ports_.api);
  native_ota_->set_port(ports_.ota);
}

void OxrsComponent::forward_logs() {
  logger::global_logger->add_log_callback(
      &device_, [](void *device, uint8_t level, const char * /*tag*/, const char *line, size_t size) {
        // The levels below INFO show secrets, such as the access point's password.
        if (level <= ESPHOME_LOG_LEVEL_INFO) static_cast<Device *>(device)->publish_log(without_colours({line, size}));
      });
}

bool OxrsComponent::must_block_native_ota() const {
  // Without a network, a client can only have come through the access point.
  const bool is_open_access_point = !device_.is_locked() && !network::is_connected();
  return is_open_access_point || ImageUpload::is_busy() || device_.features().restart_veto().has_value();
}

/// ESPHome's OTA has no way to refuse an upload, so it is blocked by a password that nobody knows.
void OxrsComponent::set_native_ota_password() {
  is_native_ota_blocked_ = must_block_native_ota();
  uint8_t unknown[16] = {};
  random_bytes(unknown, sizeof(unknown));
  const std::string_view bytes(reinterpret_cast<const char *>(unknown), sizeof(unknown));
  native_ota_->set_auth_password(is_native_ota_blocked_ ? std::string(bytes) : device_.settings().password);
}

void OxrsComponent::shut_native_api() {
  is_native_api_shut_ = true;
  if (api::global_api_server == nullptr) return;
  api::global_api_server->on_shutdown();
  for (const auto &client : api::global_api_server->active_clients()) client->on_fatal_error();
}

}  // namespace esphome::oxrs
