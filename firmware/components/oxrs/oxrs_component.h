#pragma once

#include "esphome/components/esphome/ota/ota_esphome.h"
#include "esphome/core/component.h"
#include "http_server.h"
#include "machine.h"
#include "rest_api.h"
#include "tcp_stream.h"

namespace esphome::oxrs {

/// Runs the portable `Device` and `RestApi` on ESPHome.
class OxrsComponent final : public Component, private Platform {
 public:
  OxrsComponent(const char *profile, uint16_t port, ESPHomeOTAComponent *native_ota)
      : profile_(profile), ports_{port, 0, 0}, native_ota_(native_ota) {}

  Device &device() { return device_; }
  void add_extension(Extension *extension) { device_.add_extension(extension); }
  /// Safe mode ends the generated `setup()` before it comes to this call, and to any extension.
  void mark_normal_boot() { is_normal_boot_ = true; }

  /// After the hardware, which takes the stored config; before WiFi, whose access point takes the password.
  float get_setup_priority() const override { return setup_priority::WIFI + 1; }
  void setup() override;
  void loop() override;
  void dump_config() override;
  void on_shutdown() override;

 private:
  std::string read_slot(int slot) override { return machine::read_slot(slot); }
  bool write_slot(int slot, std::string_view bytes) override { return machine::write_slot(slot, bytes); }
  Json describe() const override;
  ClientStream &broker_stream() override { return broker_stream_; }
  void warn(const std::string &message) override;
  void guard_doors(const std::string &password) override;
  HttpHandler::Admission begin_update(size_t size) override;
  void forget_wifi() override { forgets_wifi_ = true; }
  void forget_everything() override { forgets_everything_ = true; }
  void restart_soon() override;

  void take_ports();
  void forward_logs();
  void shut_native_api();
  bool must_block_native_ota() const;
  void set_native_ota_password();

  const char *profile_;
  machine::Ports ports_;
  ESPHomeOTAComponent *native_ota_;
  bool is_normal_boot_{false};
  bool is_native_api_shut_{false};
  bool is_native_ota_blocked_{false};
  /// Both wait for the restart, since they end the connection that the reply needs.
  bool forgets_wifi_{false};
  bool forgets_everything_{false};
  uint32_t boot_id_{0};
  /// On the host the clock counts from the computer's boot.
  uint64_t boot_ms_{0};

  TcpClient broker_stream_;
  Device device_{*this};
  RestApi rest_api_{device_, *this};
  HttpServer server_{rest_api_};
};

}  // namespace esphome::oxrs
