#include "hass_discovery/discovery.h"

#include <map>

#include "../oxrs/fakes.h"

using namespace std::string_literals;
using esphome::hass_discovery::Discovery;

namespace {

constexpr size_t SENSORS = 60;
const std::string FIRST_CONFIG = "homeassistant/sensor/espctl_94b97ef1d25b/s0/config";

struct Sensors : Extension {
  std::string_view feature() const override { return "sensors"; }
  size_t entity_count() const override { return SENSORS; }
  std::optional<Entity> entity(size_t index) const override {
    return Entity{"sensor", "s" + std::to_string(index), "S"};
  }
  std::string entity_state(size_t) const override { return value; }

  std::string value{"1"};
};

struct Board {
  explicit Board(const char *config = R"({"hassDiscoveryEnabled":true})") {
    device.add_extension(&sensors);
    device.add_extension(&discovery);
    discovery.set_board({"94:B9:7E:F1:D2:5B", "hall", "espctl.test", "1.0"});
    device.load();
    device.start();
    REQUIRE_FALSE(device.set_config(Json::parse(config)));
    REQUIRE_FALSE(device.set_broker(Json::parse(R"({"broker":"b"})")));
    platform.broker.incoming = "\x20\x02\x00\x00"s;
    device.poll_broker(now);
    platform.broker.outgoing.clear();
  }

  void run(int loops = 100) {
    for (; loops > 0; loops--, now += 16) {
      device.poll_broker(now);
      discovery.poll(now);
    }
  }

  void deliver(const std::string &topic, const std::string &payload, bool retained) {
    platform.broker.incoming += mqtt::publish_packet(topic, payload, retained);
  }

  /// The last payload on each topic since this was last called.
  std::map<std::string, std::string> take_published() {
    std::map<std::string, std::string> payloads;
    mqtt::PacketReader().feed(std::exchange(platform.broker.outgoing, ""), [&](const mqtt::Packet &packet) {
      if (packet.type != mqtt::PacketType::PUBLISH) return;
      const MqttMessage message = *mqtt::parse_publish(packet);
      payloads[std::string(message.topic)] = message.payload;
    });
    return payloads;
  }

  FakePlatform platform;
  Sensors sensors;
  Device device{platform};
  Discovery discovery{device};
  uint32_t now{START};
};

}  // namespace

TEST_CASE("a stalled broker leaves the queue to alarms, and gets every entity and its latest state afterwards") {
  Board board;
  board.platform.broker.congested = true;
  board.run();
  CHECK(board.device.mqtt_client().queued_bytes() < Discovery::QUEUE_BUDGET + 1024);

  board.sensors.value = "2";
  board.platform.broker.congested = false;
  board.run();
  auto published = board.take_published();
  CHECK(published.size() == 2 * SENSORS + 1);
  for (size_t index = 0; index < SENSORS; index++)
    CHECK(published["stat/f1d25b/hass/s" + std::to_string(index)] == "2");

  board.run();
  CHECK(board.take_published().empty());
}

TEST_CASE("the last entity is updated although the others change faster than the broker reads") {
  Board board;
  board.run();
  board.take_published();
  board.platform.broker.bytes_per_call = 200;
  for (int step = 0; step < 300; step++) {
    board.sensors.value = std::string(200, 'x') + std::to_string(step);
    board.run(1);
  }
  CHECK(board.take_published().contains("stat/f1d25b/hass/s59"));
}

TEST_CASE("nothing is published while discovery is off, and commands are ignored") {
  Board board("{}");
  board.deliver("cmnd/f1d25b/hass/restart", "PRESS", false);
  board.run();
  CHECK(board.take_published().empty());
  CHECK(board.platform.actions == "");
}

TEST_CASE("a retained command is ignored, and a wrong payload is refused") {
  Board board;
  board.deliver("cmnd/f1d25b/hass/restart", "PRESS", true);
  board.deliver("cmnd/f1d25b/hass/restart", "push", false);
  board.run();
  CHECK(board.platform.actions == "");
  CHECK(contains(board.take_published()["stat/f1d25b/result"], R"("ok":false)"));

  board.deliver("cmnd/f1d25b/hass/restart", "PRESS", false);
  board.run(1);
  CHECK(board.platform.actions == "restart");
}

TEST_CASE("an old discovery message cannot make it clear a topic that is no entity state") {
  Board board("{}");
  board.run(1);
  board.deliver(FIRST_CONFIG, R"({"state_topic":"conf/other"})", true);
  board.run();
  CHECK(board.take_published() == std::map<std::string, std::string>{{FIRST_CONFIG, ""}});
}

TEST_CASE("it reads the old messages again when the queue was too full to clear one") {
  Board board("{}");
  board.run(2);
  board.platform.broker.congested = true;
  while (board.device.publish("tele/f1d25b", "filler", false)) {
  }
  board.deliver(FIRST_CONFIG, "{}", true);
  board.run(2);
  board.platform.broker.outgoing.clear();
  board.platform.broker.congested = false;
  board.run(2);
  CHECK(contains(board.platform.broker.outgoing, "+/+/espctl_94b97ef1d25b/+/config"));
}

TEST_CASE("a prefix that cannot start a topic is refused") {
  Board board;
  for (const char *prefix : {"ha/#", "+", "$SYS", "ha/", "a\nb", "a/b/c/d"}) {
    const auto refusal = board.device.set_config(Json::object().set("hassDiscoveryTopicPrefix", prefix));
    CHECK(contains(refusal.value_or(Device::Refusal{}).reason, "hassDiscoveryTopicPrefix must"));
  }
}
