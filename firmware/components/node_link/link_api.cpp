#include "link_api.h"

#include <algorithm>
#include <cctype>
#include <cstdio>
#include <set>

#include "../oxrs/text.h"

namespace esphome::node_link {
namespace {

using oxrs::Json;
using oxrs::JsonView;

constexpr std::string_view SENSOR_ROUTE = "/sensor/";
constexpr int DEFAULT_INTERVAL_S = 60;
constexpr int INTERVALS_UNTIL_STALE = 3;

/// The highest index goes between the two parts.
constexpr const char *SCHEMA_HEAD = R"({
  "links": {"title": "Sensors of other nodes to copy", "type": "array", "items": {
    "type": "object", "required": ["index", "url"], "properties": {
      "index": {"title": "Index", "type": "integer", "minimum": 1, "maximum": )";
constexpr const char *SCHEMA_TAIL = R"json(},
      "url": {"title": "As http://host/sensor/Name; empty for none", "type": "string", "maxLength": 200},
      "username": {"title": "User name", "type": "string", "maxLength": 63},
      "password": {"title": "Password", "type": "string", "maxLength": 63},
      "intervalSeconds": {"title": "Poll every (60)", "type": "integer", "minimum": 1, "maximum": 86400},
      "staleSeconds": {"title": "Unknown after (3 intervals)", "type": "integer", "minimum": 2, "maximum": 604800}}}},
  "share": {"title": "A login for reading this node's sensors", "type": "object", "properties": {
    "username": {"title": "User name", "type": "string", "maxLength": 63},
    "password": {"title": "Password", "type": "string", "maxLength": 63},
    "auth": {"title": "Scheme (digest)", "type": "string", "enum": ["basic", "digest"]}}}
})json";

Login login_in(JsonView settings) {
  return {std::string(settings["username"].as_string()), std::string(settings["password"].as_string())};
}

Poller::Source source_in(JsonView link) {
  const auto interval_s = static_cast<uint32_t>(link["intervalSeconds"].as_int(DEFAULT_INTERVAL_S));
  const auto stale_s = static_cast<uint32_t>(link["staleSeconds"].as_int(interval_s * INTERVALS_UNTIL_STALE));
  return {std::string(link["url"].as_string()), login_in(link), interval_s * 1000, stale_s * 1000};
}

bool is_sensor_route(const oxrs::HttpRequest &request) {
  return request.method == "GET" && request.path.starts_with(SENSOR_ROUTE);
}

/// What ESPHome had in its URLs until 2026.6.
std::string object_id(std::string_view name) {
  std::string id = oxrs::lower_case(name);
  const auto is_other = [](unsigned char c) { return std::isalnum(c) == 0 && c != '-'; };
  std::ranges::replace_if(id, is_other, '_');
  return id;
}

Json number_or_null(float value) { return std::isfinite(value) ? Json(value) : Json::null(); }

std::string shown(const Reading &reading) {
  if (!std::isfinite(reading.value)) return "NA";
  char number[64];
  std::snprintf(number, sizeof(number), "%.*f", std::clamp(reading.decimals, 0, 9), reading.value);
  return reading.unit.empty() ? number : number + (" " + reading.unit);
}

}  // namespace

void LinkApi::add_link(oxrs::ClientStream &stream, std::function<void(float)> publish) {
  pollers_.emplace_back(stream, crypto_, std::move(publish));
}

void LinkApi::loop(uint32_t now_ms) {
  gate_.loop(now_ms);
  for (Poller &poller : pollers_) poller.loop(now_ms);
}

Json LinkApi::describe() const { return Json::object().set("links", pollers_.size()); }

Json LinkApi::state() const {
  Json links = Json::array();
  int index = 0;
  for (const Poller &poller : pollers_) {
    index++;
    if (!poller.is_configured()) continue;
    const Json error = poller.error().empty() ? Json() : Json(poller.error());
    links.push(Json::object().set("index", index).set("value", number_or_null(poller.value())).set("error", error));
  }
  return Json::object().set("links", std::move(links));
}

std::string LinkApi::config_schema() const { return SCHEMA_HEAD + std::to_string(pollers_.size()) + SCHEMA_TAIL; }

oxrs::Problem LinkApi::check_config(JsonView config) const {
  std::set<int> seen;
  for (JsonView link : config["links"]) {
    const std::string subject = "link " + std::to_string(link["index"].as_int());
    const Poller::Source source = source_in(link);
    if (!seen.insert(link["index"].as_int()).second) return subject + " is there twice";
    if (!source.url.empty() && !HttpUrl::parse(source.url)) {
      return subject + ": url must be like http://host/sensor/Name, with any login in username and password";
    }
    if (source.stale_ms <= source.interval_ms) return subject + ": staleSeconds must be more than intervalSeconds";
  }
  return {};
}

void LinkApi::apply_config(JsonView config) {
  gate_.configure(login_in(config["share"]), config["share"]["auth"].as_string() != "basic");
  std::vector<Poller::Source> sources(pollers_.size());
  for (JsonView link : config["links"]) sources[link["index"].as_int() - 1] = source_in(link);
  for (size_t i = 0; i < sources.size(); i++) pollers_[i].configure(sources[i]);
}

std::optional<oxrs::HttpResponse> LinkApi::handle_request(const oxrs::HttpRequest &request) {
  if (!is_sensor_route(request)) return {};
  const std::string target = request.query.empty() ? request.path : request.path + "?" + request.query;
  if (gate_.has_login() && !gate_.admits(request.header("authorization"), target)) {
    oxrs::HttpResponse refusal = oxrs::HttpResponse::error(401, "these sensors have a login");
    refusal.headers.emplace_back("WWW-Authenticate", gate_.challenge());
    return refusal;
  }
  const std::string wanted = percent_decoded(std::string_view(request.path).substr(SENSOR_ROUTE.size()));
  for (const Reading &reading : read_sensors_()) {
    if (wanted != reading.name && wanted != object_id(reading.name)) continue;
    return oxrs::HttpResponse::json(Json::object()
                                        .set("id", "sensor/" + reading.name)
                                        .set("value", number_or_null(reading.value))
                                        .set("state", shown(reading)));
  }
  return oxrs::HttpResponse::error(404, "no such sensor");
}

bool LinkApi::is_open_route(const oxrs::HttpRequest &request) const {
  return gate_.has_login() && is_sensor_route(request);
}

size_t LinkApi::entity_count() const { return read_sensors_().size(); }

std::optional<oxrs::Entity> LinkApi::entity(size_t index) const {
  const Reading reading = read_sensors_()[index];
  Json options = Json::object().set("state_class", "measurement");
  options.set("suggested_display_precision", std::max(reading.decimals, 0));
  if (!reading.unit.empty()) options.set("unit_of_measurement", reading.unit);
  return oxrs::Entity{"sensor", "sensor_" + object_id(reading.name), reading.name, options.dump()};
}

std::string LinkApi::entity_state(size_t index) const {
  const float value = read_sensors_()[index].value;
  return std::isfinite(value) ? Json(value).dump() : oxrs::ENTITY_UNKNOWN;
}

}  // namespace esphome::node_link
