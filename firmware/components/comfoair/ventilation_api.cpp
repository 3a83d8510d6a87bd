#include "ventilation_api.h"

namespace esphome::comfoair {

using oxrs::Json;
using oxrs::JsonView;

namespace {

constexpr std::string_view DEFAULT_PREFIX = "comfoair";
constexpr int DEFAULT_THROTTLE_SECONDS = 5;
constexpr size_t KEPT_REPLIES = 16;
/// Longer than every real key, so a key that is cut to this is still unknown.
constexpr size_t MAX_KEY_BYTES = 40;
constexpr size_t MAX_PAYLOAD_BYTES = 40;

constexpr const char *CONFIG_SCHEMA = R"({"ventilation":{"title":"Ventilation","type":"object","properties":{
"topicPrefix":{"title":"Topic prefix","description":"Where the metrics and commands are (default comfoair).",
  "type":"string","minLength":1,"maxLength":64},
"throttleSeconds":{"title":"Throttle","description":"Least time between two values of a chatty metric (default 5).",
  "type":"integer","minimum":0,"maximum":3600},
"canNode":{"title":"CAN node","description":"An address that nothing else on the bus has (default 17).",
  "type":"integer","minimum":2,"maximum":63}}}})";

constexpr const char *COMMAND_SCHEMA = R"({"ventilation":{"title":"Ventilation","type":"object","required":["key"],
"properties":{"key":{"type":"string","maxLength":40},"payload":{"type":"string","maxLength":40}}}})";

bool is_fit_for_topic(std::string_view prefix) {
  const auto is_unfit = [](unsigned char byte) { return byte < ' ' || byte == 0x7F || byte == '+' || byte == '#'; };
  return std::ranges::none_of(prefix, is_unfit) && !prefix.starts_with('$') && !prefix.ends_with('/');
}

}  // namespace

void VentilationApi::tick(uint32_t now) {
  now_ = now;
  bridge_.loop(now);
}

uint32_t VentilationApi::submit(std::string_view key, std::string_view payload) {
  const uint32_t ticket = ++last_ticket_;
  // No key takes a payload that long, and one that is cut could read as valid.
  const std::string_view kept = payload.size() <= MAX_PAYLOAD_BYTES ? payload : "";
  bridge_.request({std::string(key.substr(0, MAX_KEY_BYTES)), std::string(kept), ticket});
  return ticket;
}

Json VentilationApi::state() const {
  Json metrics = Json::object();
  for (const auto &[pdo, heard] : readings_) {
    metrics.set(heard.reading.metric->name,
                Json::object().set("payload", heard.reading.text()).set("ageMs", now_ - heard.at));
  }
  Json replies = Json::array();
  for (const HeardReply &heard : replies_) replies.push(Json(heard.reply).set("ageMs", now_ - heard.at));

  return Json::object()
      .set("topicPrefix", prefix_)
      .set("busOnline", bridge_.bus_online())
      .set("metrics", std::move(metrics))
      .set("errors", errors_)
      .set("replies", std::move(replies));
}

std::string VentilationApi::config_schema() const { return CONFIG_SCHEMA; }

oxrs::Problem VentilationApi::check_config(JsonView config) const {
  if (!is_fit_for_topic(config["ventilation"]["topicPrefix"].as_string()))
    return "ventilation.topicPrefix must not hold +, # or control characters, start with $ or end with /";
  return {};
}

void VentilationApi::apply_config(JsonView config) {
  const JsonView own = config["ventilation"];
  bridge_.set_node(own["canNode"].as_int(Bridge::DEFAULT_NODE));
  bridge_.set_throttle(own["throttleSeconds"].as_int(DEFAULT_THROTTLE_SECONDS) * 1000);

  const std::string_view prefix = own["topicPrefix"].as_string(DEFAULT_PREFIX);
  if (prefix == prefix_) return;
  if (!prefix_.empty()) {
    publish("bridge", "", true);
    publish("bus", "", true);
  }
  prefix_ = prefix;
  if (hub_->is_broker_connected()) on_broker_connected();
}

std::string VentilationApi::command_schema() const { return COMMAND_SCHEMA; }

oxrs::Problem VentilationApi::check_command(JsonView command) const {
  const std::string_view key = command["ventilation"]["key"].as_string();
  if (key != Bridge::REFRESH && !plan_command(key, command["ventilation"]["payload"].as_string(), std::nullopt))
    return "ventilation.key is unknown, or does not take that payload";
  return {};
}

Json VentilationApi::run_command(JsonView command) {
  const JsonView own = command["ventilation"];
  return Json::object().set("ticket", submit(own["key"].as_string(), own["payload"].as_string()));
}

std::vector<std::string> VentilationApi::subscriptions() const { return {prefix_ + "/commands/+"}; }

void VentilationApi::on_message(const oxrs::MqttMessage &message) {
  if (!message.retained) submit(message.topic.substr(message.topic.rfind('/') + 1), message.payload);
}

void VentilationApi::on_broker_connected() {
  publish("bridge", hub_->client_id(), true);
  publish_bus();
  bridge_.read_everything();
}

void VentilationApi::on_reading(const Reading &reading) {
  readings_[reading.metric->pdo] = {reading, now_};
  publish(reading.metric->name, reading.text());
}

void VentilationApi::on_bus(bool online) {
  if (!online) {
    readings_.clear();
    errors_ = Json();
  }
  publish_bus();
}

void VentilationApi::on_errors(const std::vector<uint8_t> &errors) {
  errors_ = Json::array();
  for (const uint8_t error : errors) errors_.push(error);
  publish("errors", errors_.dump());
}

void VentilationApi::on_reply(const Request &request, Result result, uint8_t code) {
  Json reply = Json::object().set("ticket", request.ticket).set("key", request.key).set("result", result_name(result));
  if (result == Result::REFUSED) reply.set("code", code);
  publish("reply", reply.dump());
  if (replies_.size() == KEPT_REPLIES) replies_.pop_front();
  replies_.push_back({std::move(reply), now_});
}

void VentilationApi::publish(std::string_view name, std::string_view payload, bool retain) {
  hub_->publish(prefix_ + "/" + std::string(name), payload, retain);
}

void VentilationApi::publish_bus() { publish("bus", bridge_.bus_online() ? "online" : "offline", true); }

}  // namespace esphome::comfoair
