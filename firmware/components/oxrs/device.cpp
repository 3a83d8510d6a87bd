#include "device.h"

#include <algorithm>

#include "schema.h"
#include "text.h"

namespace esphome::oxrs {
namespace {

/// The password is the fallback access point's too, so it follows WPA2's rules.
Problem check_password(JsonView document) {
  constexpr const char *SCHEMA =
      R"({"type": "object", "required": ["password"], "properties": {"password": {"type": "string"}}})";
  if (Problem problem = check_schema(Json::parse(SCHEMA), document)) return problem;
  const std::string_view password = document["password"].as_string();
  const bool printable = std::ranges::all_of(password, [](char c) { return c >= ' ' && c <= '~'; });
  if (password.empty() || (printable && password.size() >= 8 && password.size() <= 63)) return {};
  return "password must have 8 to 63 printable ASCII characters, or none to remove it";
}

/// The last three bytes of `94:B9:7E:F1:D2:5B` as `f1d25b`.
std::string client_id_for(std::string_view mac) {
  std::string id = lower_case(mac);
  std::erase(id, ':');
  return id.substr(id.size() / 2);
}

/// A check that ran out of memory may have found a problem that is not there.
Device::Refusal invalid(const std::string &problem, const AllocationWatch &memory) {
  return memory.failed() ? Device::Refusal{500, OUT_OF_MEMORY} : Device::Refusal{400, problem};
}

}  // namespace

void Device::add_extension(Extension *extension) {
  extension->attach(this);
  features_.add(extension);
}

bool Device::load() {
  const AllocationWatch memory;
  settings_ = store_.load();
  default_client_id_ = client_id_for(platform_.describe()["network"]["mac"].as_string());
  if (memory.failed()) return false;
  platform_.guard_doors(settings_.password);
  use_stored_broker();
  return true;
}

bool Device::start() {
  const AllocationWatch memory;
  Json usable = features_.usable_part(settings_.config);
  Json kept = usable;
  if (memory.failed()) return false;
  started_ = true;
  if (settings_.config.exists() && !usable.equals(settings_.config)) {
    platform_.warn("Left out stored config: " + features_.check_config(settings_.config).value_or(""));
    settings_.config = std::move(kept);
  }
  apply_config(std::move(usable));
  return true;
}

void Device::poll_broker(uint32_t now) {
  if (!started_) return;
  const bool was_well = mqtt_.failure().empty();
  mqtt_.poll(now);
  if (was_well && !mqtt_.failure().empty()) platform_.warn("MQTT: " + mqtt_.failure());
}

Json Device::adopt_payload() const {
  Json payload = platform_.describe();
  const std::string title(payload["firmware"]["shortName"].as_string());
  Json espctl = Json::copy_of(payload["espctl"]);
  espctl.set("api", 1).set("locked", is_locked()).set("safeMode", !started_).set("features", features_.describe());
  payload.set("espctl", std::move(espctl));
  payload.set("configSchema", features_.config_schema().set("title", title));
  payload.set("commandSchema", features_.command_schema().set("title", title));
  return payload;
}

Json Device::broker_status() const {
  Json status = settings_.mqtt.exists() ? settings_.mqtt : Json::object();
  status.remove("password");
  status.set("clientId", broker_.client_id).set("connected", is_broker_connected());
  if (!mqtt_.failure().empty()) status.set("error", mqtt_.failure());
  if (!is_broker_connected()) return status;
  return status.set("topics", Json::object()
                                  .set("lwt", broker_.status_topic("lwt"))
                                  .set("adopt", broker_.status_topic("adopt"))
                                  .set("config", broker_.topic("conf"))
                                  .set("command", broker_.topic("cmnd"))
                                  .set("status", broker_.topic("stat"))
                                  .set("telemetry", broker_.topic("tele")));
}

Device::Verdict Device::set_broker(Json document) {
  // Clients post back what they read.
  for (const char *reported : {"connected", "topics", "error"}) {
    if (document.is_object()) document.remove(reported);
  }
  const AllocationWatch memory;
  if (Problem problem = BrokerSettings::check(document)) return invalid(*problem, memory);
  if (Verdict refusal = store({settings_.password, std::move(document), settings_.config}, memory)) return refusal;
  use_stored_broker();
  return {};
}

Device::Verdict Device::set_config(Json document) {
  if (!started_) return Refusal{409, "the device is in safe mode: update it, or reset its config"};
  const AllocationWatch memory;
  if (Problem problem = features_.check_config(document)) return invalid(*problem, memory);
  if (Verdict refusal = store({settings_.password, settings_.mqtt, document}, memory)) return refusal;
  apply_config(std::move(document));
  return {};
}

Device::Verdict Device::set_password(JsonView document) {
  const AllocationWatch memory;
  if (Problem problem = check_password(document)) return invalid(*problem, memory);
  const std::string password(document["password"].as_string());
  if (Verdict refusal = store({password, settings_.mqtt, settings_.config}, memory)) return refusal;
  platform_.guard_doors(password);
  publish_adopt_payload();
  return {};
}

Device::Verdict Device::reset_settings(bool keep_password) {
  Settings blank{keep_password ? settings_.password : ""};
  if (Problem problem = store_.reset_to(blank)) return Refusal{500, *problem};
  settings_ = std::move(blank);
  return {};
}

Device::Verdict Device::check_restart(bool force) const {
  if (Problem veto = force ? Problem() : features_.restart_veto()) return Refusal{409, *veto};
  return {};
}

Device::Verdict Device::check_command(JsonView command) const {
  const AllocationWatch memory;
  if (Problem problem = features_.check_command(command)) return invalid(*problem, memory);
  if (memory.failed()) return Refusal{500, OUT_OF_MEMORY};
  return command["restart"].as_bool() ? check_restart(command["force"].as_bool()) : Verdict();
}

std::optional<Json> Device::run_command(JsonView command) {
  const AllocationWatch memory;
  Json result = features_.run_command(command);
  if (command["queryState"].as_bool()) result.set("state", features_.state());
  if (command["restart"].as_bool()) platform_.restart_soon();
  if (memory.failed()) return {};
  return result;
}

void Device::publish_log(std::string_view line) { publish(broker_.status_topic("log"), line, true); }

bool Device::publish(std::string_view topic, std::string_view payload, bool retain) {
  return mqtt_.publish(topic, payload, retain);
}

bool Device::publish_json(std::string_view topic, JsonView document, bool retain) {
  const AllocationWatch memory;
  const std::string payload = document.dump();
  return document.exists() && !memory.failed() && publish(topic, payload, retain);
}

void Device::on_connected() {
  subscribe();
  publish(broker_.status_topic("lwt"), R"({"online":true})", true);
  publish_adopt_payload();
  for (Extension *extension : features_) extension->on_broker_connected();
}

void Device::on_message(const MqttMessage &message) {
  if (message.topic == broker_.topic("conf")) return on_config_message(message.payload);
  if (message.topic == broker_.topic("cmnd")) {
    // A retained command would run again at every connect.
    if (!message.retained) on_command_message(message.payload);
    return;
  }
  const auto matches = [&message](const std::string &filter) { return mqtt::topic_matches(filter, message.topic); };
  for (Extension *extension : features_) {
    if (std::ranges::any_of(extension->subscriptions(), matches)) extension->on_message(message);
  }
}

void Device::on_config_message(std::string_view payload) {
  if (payload.empty()) return;  // Someone cleared the retained message.
  const Json changes = Json::parse(payload);
  const AllocationWatch memory;
  Json merged = changes.exists() ? merge_config(running_config_, changes) : Json();
  Problem problem = features_.check_config(merged);
  if (memory.failed()) problem = OUT_OF_MEMORY;
  if (problem) return platform_.warn("Refused config: " + *problem);
  apply_config(std::move(merged));
}

void Device::on_command_message(std::string_view payload) {
  if (payload.empty()) return;
  const Json command = Json::parse(payload);
  Verdict refusal = check_command(command);
  std::optional<Json> result = refusal ? std::nullopt : run_command(command);
  if (!refusal && !result) refusal = interrupted_command();
  const AllocationWatch memory;
  Json answer = Json::object().set("requestId", Json::copy_of(command["requestId"])).set("ok", !refusal);
  if (refusal) {
    platform_.warn("Refused command: " + refusal->reason);
    answer.set("status", refusal->status).set("error", refusal->reason);
  } else {
    answer.set("result", std::move(*result));
  }
  if (!memory.failed()) publish_json(broker_.status_topic("result"), answer, false);
}

Device::Verdict Device::store(Settings settings, const AllocationWatch &memory) {
  if (memory.failed()) return Refusal{500, OUT_OF_MEMORY};
  if (Problem problem = store_.save(settings)) return Refusal{500, *problem};
  settings_ = std::move(settings);
  return {};
}

void Device::apply_config(Json config) {
  const Json described = features_.describe();
  running_config_ = std::move(config);
  features_.apply_config(running_config_);
  subscribe();
  if (!features_.describe().equals(described)) publish_adopt_payload();
}

void Device::use_stored_broker() {
  BrokerSettings broker = BrokerSettings::from(settings_.mqtt, default_client_id_);
  if (broker == broker_ && is_broker_connected()) return;
  broker_ = std::move(broker);
  mqtt_.use_broker(
      broker_.host, broker_.port,
      {broker_.client_id, broker_.username, broker_.password, broker_.status_topic("lwt"), R"({"online":false})"});
}

void Device::subscribe() {
  std::set<std::string> filters{broker_.topic("conf"), broker_.topic("cmnd")};
  for (const Extension *extension : features_) {
    for (std::string &filter : extension->subscriptions()) filters.insert(std::move(filter));
  }
  mqtt_.set_subscriptions(std::move(filters));
}

void Device::publish_adopt_payload() {
  if (!is_broker_connected()) return;
  const AllocationWatch memory;
  const Json payload = adopt_payload();
  if (!memory.failed()) publish_json(broker_.status_topic("adopt"), payload, true);
}

}  // namespace esphome::oxrs
