#pragma once

#include <doctest/doctest.h>

#include <ostream>
#include <string>
#include <vector>

#include "oxrs/extension.h"

/// A JSON file in the project's test/fixtures/.
esphome::oxrs::Json read_fixture(const std::string &name);

/// Records what an extension publishes.
class FakeHub : public esphome::oxrs::Hub {
 public:
  struct Message {
    std::string topic;
    std::string payload;
    bool retain;
  };

  bool publish(std::string_view topic, std::string_view payload, bool retain) override;
  bool publish_event(esphome::oxrs::JsonView event) override;
  bool publish_telemetry(esphome::oxrs::JsonView values) override;
  bool is_broker_connected() const override { return connected; }
  std::string client_id() const override { return "f1d25b"; }
  bool is_locked() const override { return locked; }

  bool connected{true};
  bool locked{false};
  std::vector<Message> published;
  std::vector<esphome::oxrs::Json> events;
  std::vector<esphome::oxrs::Json> telemetry;
};
