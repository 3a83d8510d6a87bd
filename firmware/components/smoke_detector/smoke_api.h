#pragma once

#include <cstdint>
#include <functional>

#include "../oxrs/extension.h"
#include "sd16.h"

namespace esphome::smoke_detector {

/// The SD16 board's share of the OXRS API: the config, commands and events of the stock firmware, and its state.
class SmokeApi : public oxrs::Extension {
 public:
  using Clock = std::function<uint32_t()>;

  SmokeApi(Bus &bus, Clock clock);

  std::string_view feature() const override { return "smoke"; }
  oxrs::Json describe() const override { return oxrs::Json::object().set("ports", PORTS); }
  oxrs::Json state() const override;

  std::string config_schema() const override;
  oxrs::Problem check_config(oxrs::JsonView config) const override;
  void apply_config(oxrs::JsonView config) override;

  std::string command_schema() const override;
  oxrs::Problem check_command(oxrs::JsonView command) const override;
  oxrs::Json run_command(oxrs::JsonView command) override;

  oxrs::Problem restart_veto() const override;
  void on_broker_connected() override;

  size_t entity_count() const override;
  std::optional<oxrs::Entity> entity(size_t index) const override;
  std::string entity_state(size_t index) const override;

  Sd16 &board() { return board_; }

 private:
  oxrs::Problem check_output_command(oxrs::JsonView entry) const;
  void run_output_command(oxrs::JsonView entry);
  oxrs::Json input_states() const;
  oxrs::Json output_state(int index) const;
  const char *type_name(int index) const;
  void publish_event(int index, const char *event);
  void publish_state();

  Sd16 board_;
  Clock clock_;
};

}  // namespace esphome::smoke_detector
