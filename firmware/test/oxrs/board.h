#pragma once

#include "fakes.h"

using namespace std::string_literals;

struct Fan : Extension {
  std::string_view feature() const override { return "fan"; }
  Json state() const override { return Json::object().set("speed", speed); }
  std::string config_schema() const override { return R"({"limit":{"type":"integer"},"topic":{"type":"string"}})"; }
  std::string command_schema() const override { return R"({"speed":{"type":"integer"}})"; }
  Problem restart_veto() const override { return speed > 0 ? Problem("the fan runs") : Problem(); }
  std::vector<std::string> subscriptions() const override { return {topic + "/#"}; }
  void on_message(const MqttMessage &message) override { heard.emplace_back(message.topic); }

  void apply_config(JsonView config) override {
    limit = config["limit"].as_int(3);
    topic = config["topic"].as_string("fan");
  }

  Problem check_command(JsonView command) const override {
    return command["speed"].as_int() > limit ? Problem("too fast") : Problem();
  }

  Json run_command(JsonView command) override {
    speed = command["speed"].as_int();
    return state();
  }

  int speed{0};
  int limit{0};
  std::string topic;
  std::vector<std::string> heard;
};

struct Board {
  explicit Board(const std::array<std::string, 2> &slots = {}, bool safe_mode = false) {
    platform.slots = slots;
    if (!safe_mode) device.add_extension(&fan);
    booted = device.load() && (safe_mode || device.start());
  }

  HttpResponse request(const std::string &method, const std::string &path, const std::string &body = "") {
    const HttpRequest request{method, path, query, headers, body};
    const HttpHandler::Admission admission = api.admit(request, body.size());
    const auto *early = std::get_if<HttpResponse>(&admission);
    return early != nullptr ? *early : api.handle(request);
  }

  int post(const std::string &path, const std::string &body = "") { return request("POST", path, body).status; }

  void connect() {
    REQUIRE(post("/api/mqtt", R"({"broker":"b","topicPrefix":"home","topicSuffix":"hall"})") == 204);
    platform.broker.incoming = "\x20\x02\x00\x00"s;
    device.poll_broker(START);
  }

  void deliver(const std::string &topic, const std::string &payload, bool retained = false) {
    platform.broker.outgoing.clear();
    platform.broker.incoming = mqtt::publish_packet(topic, payload, retained);
    device.poll_broker(START);
  }

  FakePlatform platform;
  Fan fan;
  Device device{platform};
  RestApi api{device, platform};
  std::string query;
  HttpHeaders headers;
  bool booted{false};
};
