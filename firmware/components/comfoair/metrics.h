#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <string>

#include "frame.h"

namespace esphome::comfoair {

/// The process data objects (PDOs) that the bridge refers to by name.
namespace pdo {
constexpr uint16_t DEVICE_STATE = 16;
constexpr uint16_t OPERATING_MODE = 49;
constexpr uint16_t LEVEL = 65;
constexpr uint16_t BYPASS_MODE = 66;
constexpr uint16_t PROFILE = 67;
constexpr uint16_t SUPPLY_ONLY = 70;
constexpr uint16_t EXTRACT_ONLY = 71;
constexpr uint16_t NEXT_FAN_CHANGE = 81;
constexpr uint16_t NEXT_BYPASS_CHANGE = 82;
}  // namespace pdo

/// Values of `pdo::OPERATING_MODE`.
enum class Mode : uint8_t {
  LIMITED_MANUAL = 1,
  PRESET_RF = 2,
  PRESET_ANALOG = 3,
  PRESET_RF_ANALOG = 4,
  UNLIMITED_MANUAL = 5,
  BOOST = 6,
  BOOST_RF = 7,
  BATHROOM_SWITCH = 8,
  AWAY = 11,
  AUTO = 0xFF,
};

enum class Encoding : uint8_t { U8, U16, TENTHS, COUNTDOWN, FLAG, AWAY, MODE, BYPASS, PROFILE };

struct Metric {
  uint16_t pdo;
  /// The last level of its MQTT topic.
  const char *name;
  Encoding encoding;
  /// The unit sends it about every second.
  bool chatty{false};
};

struct Reading {
  const Metric *metric;
  uint32_t raw;

  /// The MQTT payload. A countdown that does not run is `-1`, as on the stock bridge.
  std::string text() const;
  /// The value in its true unit; NaN for a countdown that does not run.
  float number() const;
};

std::span<const Metric> all_metrics();

/// The reading in a frame; none for other traffic, requests, unknown PDOs and frames that are too short.
std::optional<Reading> decode_reading(const Frame &frame);

/// Asks the unit to send a PDO now.
Frame pdo_request(uint16_t pdo, uint8_t node);

}  // namespace esphome::comfoair
