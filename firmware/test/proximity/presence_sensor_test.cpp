#include "proximity/presence_sensor.h"

#include <doctest/doctest.h>

#include "frames.h"
#include "proximity/capture_replay.h"
#include "support.h"

using namespace esphome::proximity;
using namespace proximity_test;
using esphome::oxrs::Json;

namespace {

/// A Sonoff that answers every request with `body`.
struct ScriptedSonoff : esphome::oxrs::ClientStream {
  std::vector<std::string> requests;
  std::string body;

  void open(const std::string &ip, uint16_t) override { requests.push_back(ip + " "); }
  int write(std::string_view request) override {
    requests.back() += request.substr(request.find("\r\n\r\n") + 4);
    return static_cast<int>(request.size());
  }
  int read(char *buffer, size_t size) override {
    return static_cast<int>(("HTTP/1.1 200 OK\r\n\r\n" + body).copy(buffer, size));
  }
  void close() override {}
};

struct Rig {
  FakeHub hub;
  CaptureReplay radio;
  ScriptedSonoff sonoff;
  PresenceSensor sensor{radio, sonoff};
  uint32_t now = 0;

  Rig() { sensor.attach(&hub); }

  static Json config(const char *settings) { return Json::object().set("proximity", Json::parse(settings)); }

  void run(uint32_t ms) {
    for (const uint32_t end = now + ms; now < end; now += 10) sensor.update(now);
  }

  void hear(int rssi, const Buffer &frame) {
    radio.play([capture = pcap_header() + pcap_record(0, radiotap(rssi, frame))]() mutable {
      return std::exchange(capture, {});
    });
    run(10);
  }

  std::string closeby() const {
    std::string payloads;
    for (const auto &message : hub.published) {
      if (message.topic == "closeby" && !message.retain) payloads += message.payload;
    }
    return payloads;
  }

  std::string button_outcome() const { return std::string(sensor.state()["button"]["outcome"].as_string()); }
};

}  // namespace

TEST_CASE_FIXTURE(Rig, "arrivals and departures go out as the stock closeby messages") {
  sensor.apply_config(config(R"({"zone":"social","timeoutSeconds":1})"));
  hear(-45, sent_by(PHONE));
  hear(-5, sent_to(SONOFF));
  run(1100);
  CHECK(closeby() == R"({"06:AA:BB:CC:DD:EE":"ARRIVE"}{"06:AA:BB:CC:DD:EE":"DEPART"})");
}

TEST_CASE_FIXTURE(Rig, "a zone is a name or a number, and a bad setting is refused by name") {
  for (const char *settings : {R"({"zone":"social"})", R"({"zone":-60})", R"({"zone":"-60"})"}) {
    sensor.apply_config(config(settings));
    CHECK(sensor.state()["threshold"].as_int() == -60);
  }
  for (const char *settings : {R"({"zone":"near"})", R"({"zone":40})", R"({"zone":""})", R"({"zone":"-60x"})"})
    CHECK(sensor.check_config(config(settings)).value_or("").starts_with("proximity.zone"));
  CHECK(sensor.check_config(config(R"({"exclude":["aabbcc","phone"]})"))
            .value_or("")
            .starts_with("proximity.exclude[1]"));
  CHECK(sensor.check_config(config(R"({"track":"aabbcc"})")).value_or("").starts_with("proximity.track"));
  CHECK(Json::parse(sensor.config_schema()).exists());
}

TEST_CASE_FIXTURE(Rig, "the button switches the nearest Sonoff, and its release the same one") {
  sensor.apply_config(config(R"({"resolveIp":true})"));
  hear(-25, arp_from(SONOFF, 0x7F000002));
  hear(-28, arp_from(SONOFF + 1, 0x7F000003));
  hear(-10, arp_from(PHONE, 0x7F000004));
  sonoff.body = R"({"error":0,"data":"{\"switch\":\"on\"}"})";
  sensor.set_button(true);
  run(1000);
  CHECK(button_outcome() == "confirmed");

  hear(-1, sent_by(SONOFF + 1));
  sonoff.body = R"({"error":0,"data":{"switch":"off"}})";
  sensor.set_button(false);
  run(1000);
  CHECK(button_outcome() == "confirmed");
  CHECK(sonoff.requests == std::vector<std::string>{
                               R"(127.0.0.2 {"deviceid":"","data":{"switch":"on"}})",
                               R"(127.0.0.2 {"deviceid":"","data":{}})",
                               R"(127.0.0.2 {"deviceid":"","data":{"switch":"off"}})",
                               R"(127.0.0.2 {"deviceid":"","data":{}})",
                           });
}

TEST_CASE_FIXTURE(Rig, "the button says why it switched nothing") {
  sensor.set_button(true);
  CHECK(button_outcome() == "none-near");
  hear(-25, arp_from(SONOFF, 0x7F000002));
  sensor.set_button(true);
  CHECK(button_outcome() == "no-address");

  sensor.apply_config(config(R"({"resolveIp":true})"));
  hear(-25, arp_from(SONOFF, 0x7F000002));
  sonoff.body = R"({"error":422})";
  sensor.set_button(true);
  run(2000);
  CHECK(button_outcome() == "failed");
  CHECK(sonoff.requests.size() == 3);
}
