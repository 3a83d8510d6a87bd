#pragma once

#include "allowed_origins.h"
#include "broker_settings.h"
#include "feature_set.h"
#include "mqtt_client.h"
#include "platform.h"

namespace esphome::oxrs {

/// An OXRS device: its settings, its features and its topics. `RestApi` is its other door.
class Device final : public Hub, private mqtt::Client::Listener {
 public:
  /// Why a request was not carried out, and the HTTP status that says so.
  struct Refusal {
    int status;
    std::string reason;
  };
  using Verdict = std::optional<Refusal>;

  explicit Device(Platform &platform) : platform_(platform), store_(platform), mqtt_(platform.broker_stream(), *this) {
    add_extension(&allowed_origins_);
  }

  void add_extension(Extension *extension);
  /// Loads the settings and guards the doors, which is all that happens in safe mode. Like `start`, it returns false
  /// if memory ran out; the device must then restart, since it would run without its password or part of its config.
  bool load();
  /// Applies the stored config and takes up the stored broker.
  bool start();
  void poll_broker(uint32_t now);

  const FeatureSet &features() const { return features_; }
  const Settings &settings() const { return settings_; }
  const BrokerSettings &broker() const { return broker_; }
  mqtt::Client &mqtt_client() { return mqtt_; }
  Json adopt_payload() const;
  Json broker_status() const;

  Verdict set_broker(Json document);
  Verdict set_config(Json document);
  Verdict set_password(JsonView document);
  /// Forgets the config and the broker, and with `keep_password` false the password too.
  Verdict reset_settings(bool keep_password);
  Verdict check_restart(bool force) const;
  Verdict check_command(JsonView command) const;
  /// Returns nothing if memory ran out, in which case any part of the command may have run.
  std::optional<Json> run_command(JsonView command);
  static Refusal interrupted_command() { return {503, "the device ran out of memory, and may have run the command"}; }
  /// Checks and runs a command that came over MQTT, and publishes the result.
  void on_command_message(std::string_view payload);

  void publish_log(std::string_view line);

  bool publish(std::string_view topic, std::string_view payload, bool retain) override;
  bool publish_event(JsonView event) override { return publish_json(broker_.topic("stat"), event, false); }
  bool publish_telemetry(JsonView values) override { return publish_json(broker_.topic("tele"), values, false); }
  bool is_broker_connected() const override { return mqtt_.is_connected(); }
  std::string client_id() const override { return broker_.client_id; }
  bool is_locked() const override { return !settings_.password.empty(); }

 private:
  void on_connected() override;
  void on_message(const MqttMessage &message) override;
  void on_config_message(std::string_view payload);

  /// `memory` has watched since before the settings were checked and copied.
  Verdict store(Settings settings, const AllocationWatch &memory);
  bool publish_json(std::string_view topic, JsonView document, bool retain);
  void apply_config(Json config);
  void use_stored_broker();
  void subscribe();
  void publish_adopt_payload();

  Platform &platform_;
  SettingsStore store_;
  mqtt::Client mqtt_;
  AllowedOrigins allowed_origins_;
  FeatureSet features_;
  Settings settings_;
  std::string default_client_id_;
  BrokerSettings broker_;
  /// The stored config, with what came over MQTT laid over it.
  Json running_config_;
  bool started_{false};
};

}  // namespace esphome::oxrs
