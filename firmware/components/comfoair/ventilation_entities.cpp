// The unit in Home Assistant, with the entities that the profile has on the native API.
#include <cmath>
#include <iterator>

#include "ventilation_api.h"

namespace esphome::comfoair {

using oxrs::Json;

namespace {

constexpr const char *TEMPERATURE =
    R"({"unit_of_measurement":"°C","device_class":"temperature","state_class":"measurement"})";
constexpr const char *HUMIDITY = R"({"unit_of_measurement":"%","device_class":"humidity","state_class":"measurement"})";
constexpr const char *PERCENT = R"({"unit_of_measurement":"%","state_class":"measurement"})";
constexpr const char *FLOW =
    R"({"unit_of_measurement":"m³/h","device_class":"volume_flow_rate","state_class":"measurement"})";
constexpr const char *SPEED = R"({"unit_of_measurement":"rpm","state_class":"measurement"})";
constexpr const char *POWER = R"({"unit_of_measurement":"W","device_class":"power","state_class":"measurement"})";
constexpr const char *ENERGY =
    R"({"unit_of_measurement":"kWh","device_class":"energy","state_class":"total_increasing"})";
constexpr const char *SECONDS = R"({"unit_of_measurement":"s","device_class":"duration"})";
constexpr const char *DAYS = R"({"unit_of_measurement":"d","device_class":"duration"})";

constexpr const char *UNIT_ONLINE = "unit_online";
constexpr const char *ERRORS = "errors";
constexpr const char *AWAY = "away";

struct Definition {
  const char *platform;
  /// The metric that it shows, or the command key of a button.
  std::string_view id;
  const char *name;
  const char *options{"{}"};
};

// There is no control for running one fan alone: a slip of the finger on a dashboard could draw flue gas indoors.
constexpr Definition ENTITIES[] = {
    {"binary_sensor", UNIT_ONLINE, "Unit online", R"({"device_class":"connectivity","entity_category":"diagnostic"})"},
    {"sensor", ERRORS, "Errors"},
    {"sensor", "operating_mode", "Mode"},
    {"select", "fan_speed", "Level"},
    {"select", "bypass_activation_mode", "Bypass mode"},
    {"select", "temp_profile", "Temperature profile"},
    {"switch", AWAY, "Away"},
    {"button", "auto", "Auto mode"},
    {"button", "manual", "Manual mode"},
    {"button", "boost_10_min", "Boost 10 min"},
    {"button", "boost_20_min", "Boost 20 min"},
    {"button", "boost_30_min", "Boost 30 min"},
    {"button", "boost_60_min", "Boost 60 min"},
    {"button", "boost_end", "End boost"},
    {"button", "ventilation_balance", "Run both fans"},
    {"sensor", "outdoor_air_temp", "Outdoor air temperature", TEMPERATURE},
    {"sensor", "post_heater_temp_before", "Supply air temperature", TEMPERATURE},
    {"sensor", "extract_air_temp", "Extract air temperature", TEMPERATURE},
    {"sensor", "exhaust_air_temp", "Exhaust air temperature", TEMPERATURE},
    {"sensor", "target_temp", "Target temperature", TEMPERATURE},
    {"sensor", "rmot", "Mean outdoor temperature", TEMPERATURE},
    {"sensor", "pre_heater_temp_before", "Temperature before preheater", TEMPERATURE},
    {"sensor", "pre_heater_temp_after", "Temperature after preheater", TEMPERATURE},
    {"sensor", "post_heater_temp_after", "Temperature after postheater", TEMPERATURE},
    {"sensor", "outdoor_air_humidity", "Outdoor air humidity", HUMIDITY},
    {"sensor", "supply_air_humidity", "Supply air humidity", HUMIDITY},
    {"sensor", "extract_air_humidity", "Extract air humidity", HUMIDITY},
    {"sensor", "exhaust_air_humidity", "Exhaust air humidity", HUMIDITY},
    {"sensor", "pre_heater_humidity_after", "Humidity after preheater", HUMIDITY},
    {"sensor", "supply_fan_duty", "Supply fan duty", PERCENT},
    {"sensor", "exhaust_fan_duty", "Exhaust fan duty", PERCENT},
    {"sensor", "bypass_state", "Bypass open", PERCENT},
    {"sensor", "supply_fan_flow", "Supply fan flow", FLOW},
    {"sensor", "exhaust_fan_flow", "Exhaust fan flow", FLOW},
    {"sensor", "supply_fan_speed", "Supply fan speed", SPEED},
    {"sensor", "exhaust_fan_speed", "Exhaust fan speed", SPEED},
    {"sensor", "power_consumption_current", "Fan power", POWER},
    {"sensor", "pre_heater_power_current", "Preheater power", POWER},
    {"sensor", "ah_actual", "Avoided heating", POWER},
    {"sensor", "ac_actual", "Avoided cooling", POWER},
    {"sensor", "power_consumption_ytd", "Fan energy this year", ENERGY},
    {"sensor", "power_consumption_since_start", "Fan energy in total", ENERGY},
    {"sensor", "pre_heater_power_ytd", "Preheater energy this year", ENERGY},
    {"sensor", "pre_heater_power_since_start", "Preheater energy in total", ENERGY},
    {"sensor", "ah_ytd", "Avoided heating this year", ENERGY},
    {"sensor", "ah_total", "Avoided heating in total", ENERGY},
    {"sensor", "ac_ytd", "Avoided cooling this year", ENERGY},
    {"sensor", "ac_total", "Avoided cooling in total", ENERGY},
    {"sensor", "next_fan_change", "Next level change", SECONDS},
    {"sensor", "next_bypass_change", "Next bypass change", SECONDS},
    {"sensor", "remaining_days_filter_replacement", "Filter change in", DAYS},
    {"binary_sensor", "away_indicator", "Away level"},
    {"binary_sensor", "supply_only", "Supply fan only"},
    {"binary_sensor", "extract_only", "Extract fan only"},
    {"binary_sensor", "heating_season", "Heating season"},
    {"binary_sensor", "cooling_season", "Cooling season"},
};

/// One option of a select, and the command key that chooses it.
struct Choice {
  std::string_view select;
  std::string_view option;
  const char *key;
};

constexpr Choice CHOICES[] = {
    {"fan_speed", "0", "ventilation_level_0"},
    {"fan_speed", "1", "ventilation_level_1"},
    {"fan_speed", "2", "ventilation_level_2"},
    {"fan_speed", "3", "ventilation_level_3"},
    {"bypass_activation_mode", "auto", "bypass_auto"},
    {"bypass_activation_mode", "activated", "bypass_activate_1h"},
    {"bypass_activation_mode", "deactivated", "bypass_deactivate_1h"},
    {"temp_profile", "auto", "temp_profile_normal"},
    {"temp_profile", "cold", "temp_profile_cool"},
    {"temp_profile", "warm", "temp_profile_warm"},
};

const char *on_or_off(bool is_on) { return is_on ? oxrs::ENTITY_ON : oxrs::ENTITY_OFF; }

Json ventilation_command(std::string_view key, const char *payload = "") {
  return Json::object().set("ventilation", Json::object().set("key", key).set("payload", payload));
}

}  // namespace

size_t VentilationApi::entity_count() const { return std::size(ENTITIES); }

std::optional<oxrs::Entity> VentilationApi::entity(size_t index) const {
  const Definition &definition = ENTITIES[index];
  Json choices = Json::array();
  for (const Choice &choice : CHOICES) {
    if (choice.select == definition.id) choices.push(choice.option);
  }
  return oxrs::Entity{
      .platform = definition.platform,
      .id = std::string(definition.id),
      .name = definition.name,
      .options = choices.size() > 0 ? Json::object().set("options", std::move(choices)).dump() : definition.options,
      .depends_on = definition.id == UNIT_ONLINE ? nullptr : UNIT_ONLINE,
  };
}

std::string VentilationApi::entity_state(size_t index) const {
  const std::string_view id = ENTITIES[index].id;
  if (id == UNIT_ONLINE) return on_or_off(bridge_.bus_online());
  if (id == ERRORS) return !errors_.exists() ? oxrs::ENTITY_UNKNOWN : errors_.size() == 0 ? "none" : errors_.dump();

  const Reading *reading = find_reading(id == AWAY ? "operating_mode" : id);
  if (reading == nullptr || std::isnan(reading->number())) return oxrs::ENTITY_UNKNOWN;
  if (id == AWAY) return on_or_off(static_cast<Mode>(reading->raw) == Mode::AWAY);
  const bool is_binary = std::string_view(ENTITIES[index].platform) == "binary_sensor";
  return is_binary ? on_or_off(reading->text() == "true") : reading->text();
}

Json VentilationApi::entity_command(size_t index, std::string_view payload) const {
  const std::string_view id = ENTITIES[index].id;
  if (std::string_view(ENTITIES[index].platform) == "button" && payload == "PRESS") return ventilation_command(id);
  if (id == AWAY && payload == oxrs::ENTITY_ON) return ventilation_command(AWAY, "on");
  if (id == AWAY && payload == oxrs::ENTITY_OFF) return ventilation_command(AWAY, "off");
  for (const Choice &choice : CHOICES) {
    if (choice.select == id && choice.option == payload) return ventilation_command(choice.key);
  }
  return {};
}

const Reading *VentilationApi::find_reading(std::string_view metric) const {
  for (const auto &[pdo, heard] : readings_) {
    if (metric == heard.reading.metric->name) return &heard.reading;
  }
  return nullptr;
}

}  // namespace esphome::comfoair
