#pragma once

#include <deque>

#include "../oxrs/extension.h"
#include "poller.h"

namespace esphome::node_link {

/// One of this node's own sensors, as it is just now.
struct Reading {
  std::string name;
  float value;
  int decimals;
  std::string unit;
};

/// The links' settings and state, and `GET /sensor/NAME` as ESPHome's web server answers it.
class LinkApi : public oxrs::Extension {
 public:
  LinkApi(const Crypto &crypto, std::function<std::vector<Reading>()> read_sensors)
      : crypto_(crypto), gate_(crypto), read_sensors_(std::move(read_sensors)) {}

  void add_link(oxrs::ClientStream &stream, std::function<void(float)> publish);
  void loop(uint32_t now_ms);

  std::string_view feature() const override { return "nodeLink"; }
  oxrs::Json describe() const override;
  oxrs::Json state() const override;
  std::string config_schema() const override;
  oxrs::Problem check_config(oxrs::JsonView config) const override;
  void apply_config(oxrs::JsonView config) override;
  std::optional<oxrs::HttpResponse> handle_request(const oxrs::HttpRequest &request) override;
  bool is_open_route(const oxrs::HttpRequest &request) const override;

  size_t entity_count() const override;
  std::optional<oxrs::Entity> entity(size_t index) const override;
  std::string entity_state(size_t index) const override;

 private:
  const Crypto &crypto_;
  Gate gate_;
  std::function<std::vector<Reading>()> read_sensors_;
  std::deque<Poller> pollers_;
};

}  // namespace esphome::node_link
