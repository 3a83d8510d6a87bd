#include "presence_sensor.h"

#include <cmath>

namespace esphome::proximity {

using oxrs::Json;

namespace {

constexpr std::string_view CLOSEBY_TOPIC = "closeby";
/// Keeps a report from a busy network to messages of about 1 kB.
constexpr size_t MAX_ENTRIES_PER_MESSAGE = 12;

Json ip_of(const Station &station) { return station.ip == 0 ? Json() : Json(format_ip(station.ip)); }

Json report_entry(const char *event, Mac mac, const Traffic &traffic) {
  return Json::object()
      .set("event", event)
      .set("mac", format_mac(mac))
      .set("frames", traffic.frames)
      .set("bytes", traffic.bytes);
}

}  // namespace

PresenceSensor::PresenceSensor(Radio &radio, oxrs::ClientStream &connection)
    : radio_(radio),
      tracker_(settings_, [this](Movement movement, const Station &station) { publish_movement(movement, station); }),
      remote_(connection) {}

void PresenceSensor::update(uint32_t now) {
  now_ = now;
  tracker_.expire(now);
  radio_.poll(now, tracker_, settings_.resolve_ip);
  publish_report(tracker_.take_report(now));
  pulse_ = pulser_.update(now, tracker_.find(settings_.track));
  remote_.loop(now);
}

void PresenceSensor::set_button(bool down) {
  if (down) {
    remote_.press(tracker_.nearest(settings_.switches), settings_.switch_port);
  } else {
    remote_.release();
  }
}

size_t PresenceSensor::present_count() const {
  const auto is_present = [](const Station &station) { return station.presence.is_present(); };
  return static_cast<size_t>(std::ranges::count_if(tracker_.stations(), is_present));
}

Json PresenceSensor::state() const {
  Json stations = Json::array();
  for (const Station &station : tracker_.stations()) stations.push(describe_station(station));
  return Json::object()
      .set("bssid", radio_.bssid() == 0 ? Json::null() : Json(format_mac(radio_.bssid())))
      .set("threshold", settings_.threshold)
      .set("stations", std::move(stations))
      .set("button", remote_.state());
}

Json PresenceSensor::describe_station(const Station &station) const {
  return Json::object()
      .set("mac", format_mac(station.mac))
      .set("ip", ip_of(station))
      .set("rssi", station.rssi)
      .set("smoothed", std::round(station.presence.smoothed() * 10) / 10)
      .set("present", station.presence.is_present())
      .set("ageMs", now_ - station.presence.last_heard())
      .set("sentBytes", station.sent.bytes)
      .set("receivedBytes", station.received.bytes);
}

oxrs::Problem PresenceSensor::check_config(oxrs::JsonView config) const {
  Settings unused;
  return read_settings(config["proximity"], unused);
}

void PresenceSensor::apply_config(oxrs::JsonView config) {
  settings_ = {};
  read_settings(config["proximity"], settings_);
}

void PresenceSensor::publish_movement(Movement movement, const Station &station) {
  const bool arrived = movement == Movement::ARRIVE;
  const std::string mac = format_mac(station.mac);
  if (settings_.closeby)
    hub_->publish(CLOSEBY_TOPIC, Json::object().set(mac, arrived ? "ARRIVE" : "DEPART").dump(), false);
  hub_->publish_event(Json::object()
                          .set("type", "proximity")
                          .set("event", arrived ? "arrive" : "depart")
                          .set("mac", mac)
                          .set("rssi", station.rssi)
                          .set("ip", ip_of(station)));
}

void PresenceSensor::publish_report(const std::vector<Activity> &report) {
  if (report.empty() || !hub_->is_broker_connected()) return;
  Json entries = Json::array();
  for (const Activity &activity : report) {
    if (activity.sent.frames > 0)
      entries.push(report_entry("send", activity.mac, activity.sent).set("rssi", activity.rssi));
    if (activity.received.frames > 0) entries.push(report_entry("receive", activity.mac, activity.received));
    if (entries.size() >= MAX_ENTRIES_PER_MESSAGE || &activity == &report.back())
      hub_->publish_telemetry(Json::object().set("proximity", std::exchange(entries, Json::array())));
  }
}

}  // namespace esphome::proximity
