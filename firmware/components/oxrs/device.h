#pragma once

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

  explicit Device(Platform &platform) : platform_(platform), store_(platform), mqtt_(platform.broker_stream(), *this) {}

  void add_extension(Extension *extension);
  /// Loads the settings and guards the doors, which is all that happens in safe mode.
  void load();
  /// Applies the stored config and takes up the stored broker.
  void start();
  void poll_broker(uint32_t now);

  const FeatureSet &features() const { return features_; }
  const Settings &settings() const { return settings_; }
  Json adopt_payload() const;
  Json broker_status() const;

  Verdict set_broker(Json document);
  Verdict set_config(Json document);
  Verdict set_password(JsonView document);
  /// Forgets the config and the broker, and with `keep_password` false the password too.
  Verdict reset_settings(bool keep_password);
  Verdict check_restart(bool force) const;
  Verdict check_command(JsonView command) const;
  Json run_command(JsonView command);

  void publish_log(std::string_view line);

  bool publish(std::string_view topic, std::string_view payload, bool retain) override;
  bool publish_event(JsonView event) override { return publish(broker_.topic("stat"), event.dump(), false); }
  bool publish_telemetry(JsonView values) override { return publish(broker_.topic("tele"), values.dump(), false); }
  bool is_broker_connected() const override { return mqtt_.is_connected(); }
  std::string client_id() const override { return broker_.client_id; }
  bool is_locked() const override { return !settings_.password.empty(); }

 private:
  void on_connected() override;
  void on_message(const MqttMessage &message) override;
  void on_config_message(std::string_view payload);
  void on_command_message(std::string_view payload);

  Verdict store(Settings settings);
  void apply_config(Json config);
  void use_stored_broker();
  void subscribe();
  void publish_adopt_payload();

  Platform &platform_;
  SettingsStore store_;
  mqtt::Client mqtt_;
  FeatureSet features_;
  Settings settings_;
  BrokerSettings broker_;
  /// The stored config, with what came over MQTT laid over it.
  Json running_config_;
  bool started_{false};
};

}  // namespace esphome::oxrs
