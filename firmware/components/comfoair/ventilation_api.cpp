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
  this->now_ = now;
  this->bridge_.loop(now);
}

uint32_t VentilationApi::submit(std::string_view key, std::string_view payload) {
  const uint32_t ticket = ++this->last_ticket_;
  // No key takes a payload that long, and one that is cut could read as valid.
  const std::string_view kept = payload.size() <= MAX_PAYLOAD_BYTES ? payload : "";
  this->bridge_.request({std::string(key.substr(0, MAX_KEY_BYTES)), std::string(kept), ticket});
  return ticket;
}

Json VentilationApi::state() const {
  Json metrics = Json::object();
  for (const auto &[pdo, heard] : this->readings_) {
    metrics.set(heard.reading.metric->name,
                Json::object().set("payload", heard.reading.text()).set("ageMs", this->now_ - heard.at));
  }
  Json replies = Json::array();
  for (const HeardReply &heard : this->replies_)
    replies.push(Json(heard.reply).set("ageMs", this->now_ - heard.at));

  return Json::object()
      .set("topicPrefix", this->prefix_)
      .set("busOnline", this->bridge_.bus_online())
      .set("metrics", std::move(metrics))
      .set("errors", this->errors_)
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
  this->bridge_.set_node(own["canNode"].as_int(Bridge::DEFAULT_NODE));
  this->bridge_.set_throttle(own["throttleSeconds"].as_int(DEFAULT_THROTTLE_SECONDS) * 1000);

  const std::string_view prefix = own["topicPrefix"].as_string(DEFAULT_PREFIX);
  if (prefix == this->prefix_)
    return;
  if (!this->prefix_.empty()) {
    this->publish_("bridge", "", true);
    this->publish_("bus", "", true);
  }
  this->prefix_ = prefix;
  if (this->hub_->is_broker_connected())
    this->on_broker_connected();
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
  return Json::object().set("ticket", this->submit(own["key"].as_string(), own["payload"].as_string()));
}

std::vector<std::string> VentilationApi::subscriptions() const { return {this->prefix_ + "/commands/+"}; }

void VentilationApi::on_message(const oxrs::MqttMessage &message) {
  if (!message.retained)
    this->submit(message.topic.substr(message.topic.rfind('/') + 1), message.payload);
}

void VentilationApi::on_broker_connected() {
  this->publish_("bridge", this->hub_->client_id(), true);
  this->publish_bus_();
  this->bridge_.read_everything();
}

void VentilationApi::on_reading(const Reading &reading) {
  this->readings_[reading.metric->pdo] = {reading, this->now_};
  this->publish_(reading.metric->name, reading.text());
}

void VentilationApi::on_bus(bool online) {
  if (!online) {
    this->readings_.clear();
    this->errors_ = Json();
  }
  this->publish_bus_();
}

void VentilationApi::on_errors(const std::vector<uint8_t> &errors) {
  this->errors_ = Json::array();
  for (const uint8_t error : errors)
    this->errors_.push(error);
  this->publish_("errors", this->errors_.dump());
}

void VentilationApi::on_reply(const Request &request, Result result, uint8_t code) {
  Json reply = Json::object().set("ticket", request.ticket).set("key", request.key).set("result", result_name(result));
  if (result == Result::REFUSED)
    reply.set("code", code);
  this->publish_("reply", reply.dump());
  if (this->replies_.size() == KEPT_REPLIES)
    this->replies_.pop_front();
  this->replies_.push_back({std::move(reply), this->now_});
}

void VentilationApi::publish_(std::string_view name, std::string_view payload, bool retain) {
  this->hub_->publish(this->prefix_ + "/" + std::string(name), payload, retain);
}

void VentilationApi::publish_bus_() { this->publish_("bus", this->bridge_.bus_online() ? "online" : "offline", true); }

}  // namespace esphome::comfoair
