#pragma once

#include <doctest/doctest.h>

#include <array>
#include <string>

#include "mock_sd16/mcp23017_model.h"
#include "oxrs/schema.h"
#include "smoke_detector/smoke_api.h"
#include "support.h"

using esphome::oxrs::Json;
using esphome::oxrs::JsonView;
using esphome::oxrs::Problem;

/// The smoke detector on three modelled chips, with a clock that the test moves.
struct Rig : esphome::smoke_detector::Bus {
  explicit Rig(uint32_t boot_ms = 0) : now_ms(boot_ms) { api.attach(&hub); }

  bool transfer(uint8_t address, const uint8_t *out, size_t out_size, uint8_t *in, size_t in_size) override {
    if (!answers.at(address - 0x20)) return false;
    chips[address - 0x20].transfer(out, out_size, in, in_size);
    return true;
  }

  void set_pin(int index, bool high) {
    const int bit = 1 << (index / 3 - 1);
    grounded = static_cast<uint16_t>(high ? grounded & ~bit : grounded | bit);
    chips[0].ground(grounded);
  }
  /// Read from the chip, by the board's wiring: two pins a port, eight ports a chip.
  bool relay(int index) const {
    const int port = (index - 1) / 3;
    return (chips[1 + port / 8].driven_high() >> (port % 8 * 2 + (index - 1) % 3) & 1) != 0;
  }

  void poll() { api.board().poll(now_ms); }
  void run(uint32_t length_ms) {
    for (uint32_t passed = 0; passed < length_ms; passed++, now_ms++) poll();
  }

  // Both check a document as the `oxrs` component does, and act on it only if it passes.
  Problem configure(JsonView config) {
    Problem problem = check(api.config_schema(), config);
    if (!problem && !(problem = api.check_config(config))) api.apply_config(config);
    return problem;
  }
  Problem command(JsonView document) {
    Problem problem = check(api.command_schema(), document);
    if (!problem && !(problem = api.check_command(document))) api.run_command(document);
    return problem;
  }
  Problem configure(const char *config) { return configure(Json::parse(config)); }
  Problem command(int index, std::string_view verb, Json duration_ms = {}) {
    Json entry = Json::object().set("index", index).set("command", verb).set("durationMs", std::move(duration_ms));
    return command(Json::object().set("outputs", Json::array().push(std::move(entry))));
  }

  std::string state_of(int index) const {
    const Json state = api.state();
    for (JsonView entry : state[index % 3 == 0 ? "inputs" : "outputs"]) {
      if (entry["index"].as_int() == index) return std::string(entry["state"].as_string());
    }
    return "";
  }

  static Problem check(const std::string &properties, JsonView document) {
    const Json schema = Json::object().set("type", "object").set("properties", Json::parse(properties));
    REQUIRE(schema["properties"].is_object());
    return esphome::oxrs::check_schema(schema, document);
  }

  uint32_t now_ms;
  uint16_t grounded{0};
  std::array<esphome::mock_sd16::Mcp23017Model, 3> chips;
  std::array<bool, 3> answers{true, true, true};
  FakeHub hub;
  esphome::smoke_detector::SmokeApi api{*this, [this] { return now_ms; }};
};
