#include "commands.h"

#include <algorithm>
#include <charconv>
#include <initializer_list>

namespace esphome::comfoair {

namespace {

/// A timer of the unit's schedule overrides one setting while it runs.
struct Timer {
  uint8_t subunit;
  uint8_t index;
};

constexpr Timer LEVEL{1, 1};
constexpr Timer BOOST{1, 6};
constexpr Timer AWAY{1, 11};
constexpr Timer BYPASS{2, 1};
constexpr Timer PROFILE{3, 1};
constexpr Timer SUPPLY_ONLY{6, 1};
constexpr Timer EXTRACT_ONLY{7, 1};
constexpr Timer MANUAL{8, 1};

constexpr uint8_t SCHEDULE_UNIT = 0x15;
constexpr uint8_t BYPASS_OPEN = 1;
constexpr uint8_t BYPASS_CLOSED = 2;
constexpr uint8_t PASSIVE_TEMPERATURE = 4;
constexpr uint8_t HUMIDITY_COMFORT = 6;
constexpr uint8_t HUMIDITY_PROTECTION = 7;

constexpr uint32_t MINUTE = 60;
constexpr uint32_t HOUR = 60 * MINUTE;
constexpr uint32_t LONGEST_TIMER = 24 * HOUR;
constexpr uint32_t ENDLESS = 0xFFFFFFFF;
/// For the level and for manual mode the unit picks the duration itself.
constexpr uint32_t UNIT_DECIDES = 1;
constexpr uint32_t MODE_SETTLE_MS = 1000;
constexpr size_t ERROR_BITMAP_BYTES = 32;

Step start(Timer timer, uint32_t seconds, uint8_t value) {
  Bytes message{0x84, SCHEDULE_UNIT, timer.subunit, timer.index, 0, 0, 0, 0};
  for (int shift = 0; shift < 32; shift += 8) message.push_back(static_cast<uint8_t>(seconds >> shift));
  message.push_back(value);
  return {message};
}

Step stop(Timer timer, uint32_t delay_ms = 0) { return {{0x85, SCHEDULE_UNIT, timer.subunit, timer.index}, delay_ms}; }

Plan fan_plan(std::vector<Step> steps) {
  return {std::move(steps), {pdo::OPERATING_MODE, pdo::LEVEL, pdo::NEXT_FAN_CHANGE}};
}

Plan bypass_plan(Step step) { return {{std::move(step)}, {pdo::BYPASS_MODE, pdo::NEXT_BYPASS_CHANGE}}; }

Plan balance_plan(std::vector<Step> steps) { return {std::move(steps), {pdo::SUPPLY_ONLY, pdo::EXTRACT_ONLY}}; }

Plan level(uint8_t value) { return fan_plan({start(LEVEL, UNIT_DECIDES, value)}); }

Plan boost(uint32_t seconds) { return fan_plan({seconds == 0 ? stop(BOOST) : start(BOOST, seconds, 3)}); }

Plan profile(uint8_t value) { return {{start(PROFILE, ENDLESS, value)}, {pdo::PROFILE}}; }

Plan manual() { return fan_plan({start(MANUAL, UNIT_DECIDES, 1)}); }

/// The unit goes to auto only from manual mode, so from any other the way leads through that.
Plan automatic(std::optional<Mode> mode) {
  if (mode == Mode::AUTO || mode == Mode::UNLIMITED_MANUAL) return fan_plan({stop(MANUAL)});
  std::vector<Step> steps{stop(BOOST), start(MANUAL, UNIT_DECIDES, 1), stop(MANUAL, MODE_SETTLE_MS)};
  // The mode shows only the timer that rules, so a boost and away mode can hide each other.
  if (mode != Mode::LIMITED_MANUAL) steps.insert(steps.begin(), stop(AWAY));
  return fan_plan(std::move(steps));
}

Plan sensor_setting(uint8_t property, uint8_t value) { return {{Step{{0x03, 0x1D, 0x01, property, value}}}, {}}; }

std::optional<uint8_t> position_of(std::string_view word, std::initializer_list<std::string_view> words) {
  const auto *found = std::ranges::find(words, word);
  if (found == words.end()) return std::nullopt;
  return static_cast<uint8_t>(found - words.begin());
}

std::optional<uint32_t> parse_seconds(std::string_view text) {
  uint32_t seconds = 0;
  const char *end = text.data() + text.size();
  const auto parsed = std::from_chars(text.data(), end, seconds);
  if (parsed.ec != std::errc() || parsed.ptr != end || seconds > LONGEST_TIMER) return std::nullopt;
  return seconds;
}

std::string_view trim(std::string_view text) {
  constexpr std::string_view BLANKS = " \t\r\n";
  const size_t first = text.find_first_not_of(BLANKS);
  return first == std::string_view::npos ? "" : text.substr(first, text.find_last_not_of(BLANKS) - first + 1);
}

/// The keys that ignore their payload.
std::optional<Plan> plan_plain(std::string_view key, std::optional<Mode> mode) {
  if (const auto value = position_of(
          key, {"ventilation_level_0", "ventilation_level_1", "ventilation_level_2", "ventilation_level_3"}))
    return level(*value);
  if (const auto value = position_of(key, {"temp_profile_normal", "temp_profile_cool", "temp_profile_warm"}))
    return profile(*value);
  if (const auto tens = position_of(key, {"boost_end", "boost_10_min", "boost_20_min", "boost_30_min"}))
    return boost(*tens * 10 * MINUTE);
  if (key == "boost_60_min") return boost(HOUR);
  if (key == "auto") return automatic(mode);
  if (key == "manual") return manual();
  if (key == "bypass_activate_1h") return bypass_plan(start(BYPASS, HOUR, BYPASS_OPEN));
  if (key == "bypass_deactivate_1h") return bypass_plan(start(BYPASS, HOUR, BYPASS_CLOSED));
  if (key == "bypass_auto") return bypass_plan(stop(BYPASS));
  if (key == "ventilation_supply_only") return balance_plan({stop(EXTRACT_ONLY), start(SUPPLY_ONLY, HOUR, 1)});
  if (key == "ventilation_extract_only") return balance_plan({stop(SUPPLY_ONLY), start(EXTRACT_ONLY, HOUR, 1)});
  if (key == "ventilation_supply_only_reset") return balance_plan({stop(SUPPLY_ONLY)});
  if (key == "ventilation_extract_only_reset") return balance_plan({stop(EXTRACT_ONLY)});
  if (key == "ventilation_balance") return balance_plan({stop(SUPPLY_ONLY), stop(EXTRACT_ONLY)});
  return std::nullopt;
}

/// The keys whose payload is a number of seconds; 0 stops the timer.
std::optional<Plan> plan_timed(std::string_view key, uint32_t seconds) {
  if (key == "boost") return boost(seconds);
  if (key == "bypass_activate" || key == "bypass_deactivate") {
    const uint8_t position = key == "bypass_activate" ? BYPASS_OPEN : BYPASS_CLOSED;
    return bypass_plan(seconds == 0 ? stop(BYPASS) : start(BYPASS, seconds, position));
  }
  return std::nullopt;
}

/// The keys whose payload is one of a few words.
std::optional<Plan> plan_choice(std::string_view key, std::string_view word, std::optional<Mode> mode) {
  if (const auto value = position_of(word, {"0", "1", "2", "3"}); value && key == "ventilation_level")
    return level(*value);
  if (key == "set_mode" && (word == "auto" || word == "manual")) return plan_plain(word, mode);
  if (key == "away" && (word == "on" || word == "off"))
    return fan_plan({word == "on" ? start(AWAY, ENDLESS, 0) : stop(AWAY)});

  const auto setting = position_of(word, {"off", "auto_only", "on"});
  if (!setting) return std::nullopt;
  if (key == "passive_temperature") return sensor_setting(PASSIVE_TEMPERATURE, *setting);
  if (key == "humidity_comfort") return sensor_setting(HUMIDITY_COMFORT, *setting);
  if (key == "humidity_protection") return sensor_setting(HUMIDITY_PROTECTION, *setting);
  return std::nullopt;
}

}  // namespace

std::optional<Plan> plan_command(std::string_view key, std::string_view payload, std::optional<Mode> mode) {
  if (auto plan = plan_plain(key, mode)) return plan;
  if (auto plan = plan_choice(key, trim(payload), mode)) return plan;
  const auto seconds = parse_seconds(trim(payload));
  return seconds ? plan_timed(key, *seconds) : std::nullopt;
}

Plan plan_error_query() { return {{Step{{0x80, 0x03, 0x01}}}, {}}; }

std::vector<uint8_t> decode_errors(const Bytes &answer) {
  std::vector<uint8_t> errors;
  for (size_t bit = 0; bit < std::min(answer.size(), ERROR_BITMAP_BYTES) * 8; bit++) {
    if (answer[bit / 8] >> (bit % 8) & 1) errors.push_back(static_cast<uint8_t>(bit));
  }
  return errors;
}

}  // namespace esphome::comfoair
