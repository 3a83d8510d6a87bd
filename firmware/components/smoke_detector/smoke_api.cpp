#include "smoke_api.h"

#include <algorithm>
#include <bitset>
#include <string>
#include <utility>

#include "smoke_schemas.h"

namespace esphome::smoke_detector {

using oxrs::Json;
using oxrs::JsonView;
using oxrs::Problem;

namespace {

/// The member of an enum with this name. The schema has already refused other names.
template <typename Enum, size_t N>
Enum named(const char *const (&names)[N], JsonView name, Enum fallback) {
  const auto *found = std::find(names, names + N, name.as_string());
  return found == names + N ? fallback : static_cast<Enum>(found - names);
}

JsonView entry_for(JsonView entries, int index) {
  for (JsonView entry : entries) {
    if (entry["index"].as_int() == index) return entry;
  }
  return {};
}

std::string label(const char *noun, int number) { return std::string(noun) + ' ' + std::to_string(number); }

Problem check_is_output(int index) {
  if (is_input(index)) return label("index", index) + " is an input; the outputs are 1, 2, 4, 5 and so on";
  return {};
}

Problem check_interlock(int index, int partner) {
  if (Problem problem = check_is_output(partner)) return problem;
  if (OutputPin::of(index).chip != OutputPin::of(partner).chip)
    return label("output", index) + " and its interlock must both be in ports 1-8 or both in ports 9-16";
  return {};
}

}  // namespace

SmokeApi::SmokeApi(Bus &bus, Clock clock) : board_(bus), clock_(std::move(clock)) {
  board_.on_event = [this](int index, const char *event) { publish_event(index, event); };
  board_.on_health_change = [this] { publish_state(); };
}

std::string SmokeApi::config_schema() const { return CONFIG_SCHEMA; }
std::string SmokeApi::command_schema() const { return COMMAND_SCHEMA; }

Json SmokeApi::state() const {
  Json outputs = Json::array();
  for (int index = 1; index <= LAST_INDEX; index++) {
    if (!is_input(index)) outputs.push(output_state(index));
  }
  return Json::object().set("inputs", input_states()).set("outputs", std::move(outputs));
}

Problem SmokeApi::check_config(JsonView config) const {
  std::bitset<LAST_INDEX + 1> seen;
  for (JsonView entries : {config["inputs"], config["outputs"]}) {
    for (JsonView entry : entries) {
      const int index = entry["index"].as_int();
      if (entries.key() == "inputs" && !is_input(index))
        return label("index", index) + " is an output; the inputs are 3, 6, 9 and so on";
      if (entries.key() == "outputs") {
        if (Problem problem = check_is_output(index)) return problem;
        if (Problem problem = check_interlock(index, entry["interlockIndex"].as_int(index))) return problem;
      }
      if (seen[index]) return label("index", index) + " is listed twice";
      seen[index] = true;
    }
  }
  return {};
}

void SmokeApi::apply_config(JsonView config) {
  const uint32_t now_ms = clock_();
  for (int index = 1; index <= LAST_INDEX; index++) {
    if (is_input(index)) {
      const JsonView entry = entry_for(config["inputs"], index);
      board_.input(index).set_type(named(INPUT_TYPE_NAMES, entry["type"], InputType::CONTACT));
      board_.input(index).set_invert(entry["invert"].as_bool());
      continue;
    }
    const JsonView entry = entry_for(config["outputs"], index);
    const auto [chip, pin] = OutputPin::of(index);
    OutputBank &bank = board_.bank(chip);
    bank.set_timer_seconds(pin, static_cast<uint16_t>(entry["timerSeconds"].as_int(DEFAULT_TIMER_SECONDS)));
    bank.set_type(pin, named(OUTPUT_TYPE_NAMES, entry["type"], OutputType::RELAY), now_ms);
    bank.set_partner(pin, OutputPin::of(entry["interlockIndex"].as_int(index)).pin, now_ms);
  }
  board_.flush(now_ms);
}

Problem SmokeApi::check_command(JsonView command) const {
  for (JsonView entry : command["outputs"]) {
    if (Problem problem = check_output_command(entry)) return problem;
  }
  return {};
}

Problem SmokeApi::check_output_command(JsonView entry) const {
  const int index = entry["index"].as_int();
  if (Problem problem = check_is_output(index)) return problem;

  const auto [chip, pin] = OutputPin::of(index);
  const std::string output = label("output", index);
  const std::string_view command = entry["command"].as_string();
  if (entry["type"].exists() && entry["type"].as_string() != type_name(index))
    return output + " is a " + type_name(index);
  if ((command == "pulse") != entry["durationMs"].exists())
    return output + ": a pulse, and only a pulse, takes durationMs";
  if (command == "pulse" && !board_.bank(chip).can_pulse(pin))
    return output + " is a motor or is interlocked, so it cannot be pulsed";
  if ((command == "on" || command == "pulse") && !board_.output_expander(chip).present())
    return "the chip of " + output + " does not answer";
  return {};
}

Json SmokeApi::run_command(JsonView command) {
  Json result = Json::object();
  if (command["outputs"].exists()) {
    for (JsonView entry : command["outputs"]) run_output_command(entry);
    Json outputs = Json::array();
    for (JsonView entry : command["outputs"]) outputs.push(output_state(entry["index"].as_int()));
    result.set("outputs", std::move(outputs));
  }
  if (command["queryInputs"].as_bool()) {
    for (int index = CHANNELS_PER_PORT; index <= LAST_INDEX; index += CHANNELS_PER_PORT) {
      if (const char *event = board_.input(index).state_event()) publish_event(index, event);
    }
    result.set("inputs", input_states());
  }
  return result;
}

void SmokeApi::run_output_command(JsonView entry) {
  const int index = entry["index"].as_int();
  const auto [chip, pin] = OutputPin::of(index);
  const std::string_view command = entry["command"].as_string();
  const uint32_t now_ms = clock_();
  OutputBank &bank = board_.bank(chip);
  if (command == "on") {
    bank.turn_on(pin, now_ms);
  } else if (command == "off") {
    bank.turn_off(pin, now_ms);
  } else if (command == "pulse") {
    bank.pulse(pin, static_cast<uint32_t>(entry["durationMs"].as_int()), now_ms);
  } else if (board_.output_expander(chip).present()) {
    publish_event(index, bank[pin].on ? "on" : "off");
  }
  board_.flush(now_ms);
}

Problem SmokeApi::restart_veto() const {
  for (int index = CHANNELS_PER_PORT; index <= LAST_INDEX; index += CHANNELS_PER_PORT) {
    const Input &input = board_.input(index);
    if (input.has_state() && input.active() == true) return label("port", port_of(index)) + " is in alarm";
  }
  for (int index = 1; index <= LAST_INDEX; index++) {
    if (is_input(index)) continue;
    const auto [chip, pin] = OutputPin::of(index);
    const Output &output = board_.bank(chip)[pin];
    if (output.type == OutputType::MOTOR && (output.on || output.pending))
      return "the motor on " + label("output", index) + " is running";
  }
  return {};
}

/// Events are lost while the broker is away, so an alarm that began meanwhile is told now.
void SmokeApi::on_broker_connected() {
  for (int index = CHANNELS_PER_PORT; index <= LAST_INDEX; index += CHANNELS_PER_PORT) board_.input(index).repeat();
  publish_state();
}

Json SmokeApi::input_states() const {
  Json inputs = Json::array();
  for (int index = CHANNELS_PER_PORT; index <= LAST_INDEX; index += CHANNELS_PER_PORT) {
    const std::optional<bool> active = board_.input(index).active();
    const char *state = !active ? "unknown" : *active ? "active" : "inactive";
    inputs.push(Json::object().set("index", index).set("type", type_name(index)).set("state", state));
  }
  return inputs;
}

Json SmokeApi::output_state(int index) const {
  const auto [chip, pin] = OutputPin::of(index);
  const OutputBank &bank = board_.bank(chip);
  const char *state = bank[pin].on ? "on" : bank[pin].pending ? "pending" : "off";
  Json output = Json::object()
                    .set("index", index)
                    .set("type", type_name(index))
                    .set("state", board_.output_expander(chip).present() ? state : "unknown");
  if (bank[pin].type == OutputType::TIMER) output.set("timerSeconds", bank[pin].timer_seconds);
  if (const auto partner = bank.partner_of(pin)) output.set("interlockIndex", OutputPin{chip, *partner}.index());
  return output;
}

const char *SmokeApi::type_name(int index) const {
  if (is_input(index)) return INPUT_TYPE_NAMES[static_cast<size_t>(board_.input(index).type())];
  const auto [chip, pin] = OutputPin::of(index);
  return OUTPUT_TYPE_NAMES[static_cast<size_t>(board_.bank(chip)[pin].type)];
}

void SmokeApi::publish_event(int index, const char *event) {
  hub_->publish_event(Json::object()
                          .set("port", port_of(index))
                          .set("channel", channel_of(index))
                          .set("index", index)
                          .set("type", type_name(index))
                          .set("event", event));
}

/// OXRS has no event for "unknown", so the whole state goes out as telemetry, where it cannot confuse a stock client.
void SmokeApi::publish_state() {
  if (hub_->is_broker_connected()) hub_->publish_telemetry(Json::object().set(feature(), state()));
}

}  // namespace esphome::smoke_detector
