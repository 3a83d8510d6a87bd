#include "metrics.h"

#include <algorithm>
#include <cmath>
#include <cstdlib>

namespace esphome::comfoair {

namespace {

constexpr uint32_t PDO_MASK = 0x1F003FC0;
constexpr uint32_t PDO_MARK = 0x40;
constexpr int PDO_SHIFT = 14;
constexpr uint32_t NO_COUNTDOWN = 0xFFFFFFFF;
constexpr uint32_t DEVICE_STATE_AWAY = 7;
constexpr bool CHATTY = true;

constexpr Metric METRICS[] = {
    {pdo::DEVICE_STATE, "away_indicator", Encoding::AWAY},
    {pdo::OPERATING_MODE, "operating_mode", Encoding::MODE},
    {pdo::LEVEL, "fan_speed", Encoding::U8},
    {pdo::BYPASS_MODE, "bypass_activation_mode", Encoding::BYPASS},
    {pdo::PROFILE, "temp_profile", Encoding::PROFILE},
    {pdo::SUPPLY_ONLY, "supply_only", Encoding::FLAG},
    {pdo::EXTRACT_ONLY, "extract_only", Encoding::FLAG},
    {pdo::NEXT_FAN_CHANGE, "next_fan_change", Encoding::COUNTDOWN, CHATTY},
    {pdo::NEXT_BYPASS_CHANGE, "next_bypass_change", Encoding::COUNTDOWN, CHATTY},
    {117, "exhaust_fan_duty", Encoding::U8},
    {118, "supply_fan_duty", Encoding::U8},
    {119, "exhaust_fan_flow", Encoding::U16, CHATTY},
    {120, "supply_fan_flow", Encoding::U16, CHATTY},
    {121, "exhaust_fan_speed", Encoding::U16, CHATTY},
    {122, "supply_fan_speed", Encoding::U16, CHATTY},
    {128, "power_consumption_current", Encoding::U16, CHATTY},
    {129, "power_consumption_ytd", Encoding::U16},
    {130, "power_consumption_since_start", Encoding::U16},
    {144, "pre_heater_power_ytd", Encoding::U16},
    {145, "pre_heater_power_since_start", Encoding::U16},
    {146, "pre_heater_power_current", Encoding::U16, CHATTY},
    {192, "remaining_days_filter_replacement", Encoding::U16},
    {209, "rmot", Encoding::TENTHS},
    {210, "heating_season", Encoding::FLAG},
    {211, "cooling_season", Encoding::FLAG},
    {212, "target_temp", Encoding::TENTHS},
    {213, "ah_actual", Encoding::U16, CHATTY},
    {214, "ah_ytd", Encoding::U16},
    {215, "ah_total", Encoding::U16},
    {216, "ac_actual", Encoding::U16, CHATTY},
    {217, "ac_ytd", Encoding::U16},
    {218, "ac_total", Encoding::U16},
    {220, "pre_heater_temp_before", Encoding::TENTHS},
    {221, "post_heater_temp_after", Encoding::TENTHS},
    {227, "bypass_state", Encoding::U8},
    {274, "extract_air_temp", Encoding::TENTHS},
    {275, "exhaust_air_temp", Encoding::TENTHS},
    {276, "outdoor_air_temp", Encoding::TENTHS},
    {277, "pre_heater_temp_after", Encoding::TENTHS},
    {278, "post_heater_temp_before", Encoding::TENTHS},
    {290, "extract_air_humidity", Encoding::U8},
    {291, "exhaust_air_humidity", Encoding::U8},
    {292, "outdoor_air_humidity", Encoding::U8},
    {293, "pre_heater_humidity_after", Encoding::U8},
    {294, "supply_air_humidity", Encoding::U8},
};

size_t width_of(Encoding encoding) {
  switch (encoding) {
    case Encoding::COUNTDOWN:
      return 4;
    case Encoding::U16:
    case Encoding::TENTHS:
      return 2;
    default:
      return 1;
  }
}

const char *mode_name(Mode mode) {
  switch (mode) {
    case Mode::LIMITED_MANUAL:
      return "limited_manual";
    case Mode::PRESET_RF:
      return "preset_rf";
    case Mode::PRESET_ANALOG:
      return "preset_analog";
    case Mode::PRESET_RF_ANALOG:
      return "preset_rf_analog";
    case Mode::UNLIMITED_MANUAL:
      return "unlimited_manual";
    case Mode::BOOST:
      return "boost";
    case Mode::BOOST_RF:
      return "boost_rf";
    case Mode::BATHROOM_SWITCH:
      return "bathroom_switch";
    case Mode::AWAY:
      return "away";
    case Mode::AUTO:
      return "auto";
  }
  return "unknown";
}

const char *one_of_three(uint32_t raw, const char *zero, const char *one, const char *other) {
  if (raw == 0) return zero;
  return raw == 1 ? one : other;
}

std::string format_tenths(int tenths) {
  const int size = std::abs(tenths);
  return (tenths < 0 ? "-" : "") + std::to_string(size / 10) + "." + std::to_string(size % 10);
}

}  // namespace

std::string Reading::text() const {
  switch (metric->encoding) {
    case Encoding::TENTHS:
      return format_tenths(static_cast<int16_t>(raw));
    case Encoding::COUNTDOWN:
      return raw == NO_COUNTDOWN ? "-1" : std::to_string(raw);
    case Encoding::FLAG:
      return raw == 1 ? "true" : "false";
    case Encoding::AWAY:
      return raw == DEVICE_STATE_AWAY ? "true" : "false";
    case Encoding::MODE:
      return mode_name(static_cast<Mode>(raw));
    case Encoding::BYPASS:
      return one_of_three(raw, "auto", "activated", "deactivated");
    case Encoding::PROFILE:
      return one_of_three(raw, "auto", "cold", "warm");
    default:
      return std::to_string(raw);
  }
}

float Reading::number() const {
  if (metric->encoding == Encoding::TENTHS) return static_cast<int16_t>(raw) / 10.0f;
  return raw == NO_COUNTDOWN ? NAN : static_cast<float>(raw);
}

std::span<const Metric> all_metrics() { return METRICS; }

std::optional<Reading> decode_reading(const Frame &frame) {
  if (frame.remote || (frame.id & PDO_MASK) != PDO_MARK) return std::nullopt;
  const Metric *metric = std::ranges::find(METRICS, frame.id >> PDO_SHIFT, &Metric::pdo);
  if (metric == std::end(METRICS) || frame.data.size() < width_of(metric->encoding)) return std::nullopt;

  uint32_t raw = 0;
  for (size_t index = width_of(metric->encoding); index > 0; index--) raw = raw << 8 | frame.data[index - 1];
  return Reading{metric, raw};
}

Frame pdo_request(uint16_t pdo, uint8_t node) {
  return {static_cast<uint32_t>(pdo) << PDO_SHIFT | PDO_MARK | node, true, {}};
}

}  // namespace esphome::comfoair
