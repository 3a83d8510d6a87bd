#pragma once

#include <deque>
#include <map>

#include "../oxrs/extension.h"
#include "bridge.h"

namespace esphome::comfoair {

/// Puts the bridge on the network: on the stock bridge's MQTT topics, and as the feature `ventilation` of the OXRS API.
class VentilationApi : public oxrs::Extension, public BridgeListener {
 public:
  void receive(const Frame &frame) { bridge_.on_frame(frame, now_); }
  void tick(uint32_t now);
  /// Starts a command, and returns the ticket that its reply will carry.
  uint32_t submit(std::string_view key, std::string_view payload = "");

  std::string_view feature() const override { return "ventilation"; }
  oxrs::Json state() const override;
  std::string config_schema() const override;
  oxrs::Problem check_config(oxrs::JsonView config) const override;
  void apply_config(oxrs::JsonView config) override;
  std::string command_schema() const override;
  oxrs::Problem check_command(oxrs::JsonView command) const override;
  oxrs::Json run_command(oxrs::JsonView command) override;
  std::vector<std::string> subscriptions() const override;
  void on_message(const oxrs::MqttMessage &message) override;
  void on_broker_connected() override;

  size_t entity_count() const override;
  std::optional<oxrs::Entity> entity(size_t index) const override;
  std::string entity_state(size_t index) const override;
  oxrs::Json entity_command(size_t index, std::string_view payload) const override;

  void on_reading(const Reading &reading) override;
  void on_bus(bool online) override;
  void on_errors(const std::vector<uint8_t> &errors) override;
  void on_reply(const Request &request, Result result, uint8_t code) override;

 protected:
  struct HeardReading {
    Reading reading;
    uint32_t at;
  };
  struct HeardReply {
    oxrs::Json reply;
    uint32_t at;
  };

  void publish(std::string_view name, std::string_view payload, bool retain = false);
  void publish_bus();
  const Reading *find_reading(std::string_view metric) const;

  Bridge bridge_{*this};
  std::string prefix_;
  uint32_t now_{0};
  uint32_t last_ticket_{0};
  std::map<uint16_t, HeardReading> readings_;
  std::deque<HeardReply> replies_;
  /// Does not exist until the unit has answered.
  oxrs::Json errors_;
};

}  // namespace esphome::comfoair
