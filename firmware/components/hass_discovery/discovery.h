#pragma once

#include <string>
#include <vector>

#include "../oxrs/device.h"
#include "messages.h"

namespace esphome::hass_discovery {

/// Announces the entities of every extension to Home Assistant, publishes their states and runs their commands.
///
/// It stores nothing about what it has announced. After each connect and each change of config it reads this board's
/// retained discovery messages from the broker and clears those that no longer apply. That also covers changes made
/// while it was offline, and entities of a firmware that the board ran before.
class Discovery : public oxrs::Extension {
 public:
  /// It publishes only while less than this is queued, which leaves the rest of the queue to alarms and replies.
  static constexpr size_t QUEUE_BUDGET = 2048;
  static constexpr uint32_t STATE_INTERVAL_MS = 100;

  explicit Discovery(oxrs::Device &device) : device_(device) {}

  void set_board(Board board) { board_ = std::move(board); }
  void poll(uint32_t now);

  std::string_view feature() const override { return ""; }
  std::string config_schema() const override;
  oxrs::Problem check_config(oxrs::JsonView config) const override;
  void apply_config(oxrs::JsonView config) override;
  std::vector<std::string> subscriptions() const override;
  void on_message(const oxrs::MqttMessage &message) override;
  void on_broker_connected() override { needs_refresh_ = true; }

  /// Every device has a restart button.
  size_t entity_count() const override { return 1; }
  std::optional<oxrs::Entity> entity(size_t index) const override;
  oxrs::Json entity_command(size_t index, std::string_view payload) const override;

 private:
  struct Entry {
    const oxrs::Extension *extension;
    size_t index;
    const char *platform;
    std::string id;
    /// Empty until the first state is published.
    std::string published_state{};
  };

  void refresh_if_needed();
  bool has_room() const;
  bool announce(Entry &entry);
  void publish_state(Entry &entry);
  void clear_if_stale(const oxrs::MqttMessage &message);
  void run_entity_command(const Entry &entry, std::string_view payload);

  const Entry *find(std::string_view id) const;
  std::string config_topic(const Entry &entry) const;
  std::vector<std::string> config_filters() const;

  oxrs::Device &device_;
  Board board_;
  bool enabled_{false};
  std::string prefix_;

  /// Empty while discovery is off. The first `announced_` entries are on the broker.
  std::vector<Entry> entries_;
  size_t announced_{0};
  bool needs_refresh_{true};
  bool has_failed_to_clear_{false};
  bool reads_configs_{false};
  /// Where the current pass over the states has got to, so that a full queue does not starve the last entities.
  size_t next_state_{0};
  uint32_t states_polled_at_{0};
};

}  // namespace esphome::hass_discovery
