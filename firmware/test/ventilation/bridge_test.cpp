#include <doctest/doctest.h>

#include <random>

#include "candump.h"
#include "comfoair/ventilation_api.h"
#include "support.h"

using namespace esphome::comfoair;
using candump::Lines;
using esphome::oxrs::Json;

namespace {

/// The bridge with a clock, a broker and a unit that answers as it is told to.
class Bench : public VentilationApi {
 public:
  explicit Bench(uint32_t start = 0) : now(start) {
    attach(&hub);
    configure("{}");
    tick(now);
  }

  void configure(const std::string &own) { apply_config(Json::parse(R"({"ventilation":)" + own + "}")); }
  void hear(const char *frame) { receive(candump::parse(frame)); }

  void run(uint32_t ms) {
    for (uint32_t passed = 0; passed < ms; passed += 10) {
      for (const Frame &frame : std::exchange(answers_, {})) receive(frame);
      tick(now += 10);
    }
  }

  /// Lets the unit come online and the first sweep pass, and forgets that traffic.
  void settle() {
    answering = true;
    hear("10000001#");
    run(2000);
    sent.clear();
    hub.published.clear();
  }

  Lines payloads(const std::string &topic) const {
    Lines found;
    for (const auto &message : hub.published)
      if (message.topic == topic) found.push_back(message.payload);
    return found;
  }

  Lines sent_messages() const {
    Lines found;
    std::ranges::copy_if(sent, std::back_inserter(found), [](auto &frame) { return frame.starts_with("1F"); });
    return found;
  }

  void send_frame(const Frame &frame) override {
    sent.push_back(candump::format(frame));
    if (!answering) return;
    if (frame.remote) return answers_.push_back({(frame.id & ~0x3Fu) | UNIT_NODE, false, {1, 0, 0, 0}});
    const bool more_to_come = (frame.id & 0x4000) && !(frame.data[0] & 0x80);
    if (more_to_come) return;
    const uint32_t id = (frame.id & 0x1F060000) | frame.sender() << 6 | UNIT_NODE;
    if (refusal) return answers_.push_back({id | 0x8000, false, {refusal}});
    answers_.push_back({id, false, frame.data[0] == 0x80 ? errors : Bytes{}});
  }

  FakeHub hub;
  uint32_t now;
  Lines sent;
  bool answering{false};
  uint8_t refusal{0};
  Bytes errors;

 private:
  std::vector<Frame> answers_;
};

}  // namespace

TEST_CASE("a command is sent once, answered, and read back") {
  Bench bench;
  bench.settle();
  bench.on_message({"comfoair/commands/ventilation_level_3", "ignored", false});
  bench.run(1500);
  CHECK(bench.sent_messages() == Lines{"1F054051#0084150101000000", "1F054051#81000100000003"});
  CHECK(bench.payloads("comfoair/reply") == Lines{R"({"ticket":1,"key":"ventilation_level_3","result":"ok"})"});
  CHECK(bench.payloads("comfoair/fan_speed").size() == 1);
  CHECK(bench.payloads("comfoair/next_fan_change").size() == 1);
}

TEST_CASE("a retained command is not obeyed") {
  Bench bench;
  bench.settle();
  bench.on_message({"comfoair/commands/boost_60_min", "", true});
  bench.run(100);
  CHECK(bench.sent.empty());
}

TEST_CASE("every way in which a command fails has its own reply") {
  Bench bench;
  const auto last_reply = [&] { return Json::parse(bench.payloads("comfoair/reply").back()); };
  bench.submit("manual");
  CHECK(last_reply()["result"].as_string() == "bus_offline");
  CHECK(bench.sent_messages().empty());

  bench.settle();
  bench.submit("ventilation_level", "10");
  CHECK(last_reply()["result"].as_string() == "invalid");

  bench.refusal = 30;
  bench.submit("ventilation_balance");
  bench.run(100);
  CHECK(last_reply()["result"].as_string() == "refused");
  CHECK(last_reply()["code"].as_int() == 30);
  CHECK(bench.sent_messages().size() == 1);

  bench.answering = false;
  bench.submit("manual");
  bench.run(2100);
  CHECK(last_reply()["result"].as_string() == "no_answer");

  for (size_t count = 0; count <= PlanRunner::MAX_WAITING; count++) bench.submit("manual");
  CHECK(last_reply()["result"].as_string() == "busy");
}

TEST_CASE("the way back to auto rests a second in manual mode") {
  Bench bench;
  bench.settle();
  bench.submit("auto");
  bench.run(1000);
  CHECK(bench.sent_messages().size() == 3);
  bench.run(100);
  CHECK(bench.sent_messages().back().ends_with("#85150801"));
}

TEST_CASE("auto right behind a level command does not trust the mode from before it") {
  Bench bench;
  bench.settle();
  bench.hear("000C4041#FF");
  bench.submit("ventilation_level_1");
  bench.submit("auto");
  bench.run(1500);
  CHECK(bench.sent_messages().size() == 7);
}

TEST_CASE("a refresh publishes every value and the errors before its reply") {
  Bench bench;
  bench.settle();
  bench.errors = {0, 0, 0x20, 0, 0x04};
  bench.submit("refresh");
  bench.run(2000);
  for (const Metric &metric : all_metrics()) CHECK(bench.payloads(std::string("comfoair/") + metric.name).size() == 1);
  CHECK(bench.payloads("comfoair/errors") == Lines{"[21,34]"});
  CHECK(bench.hub.published.back().topic == "comfoair/reply");
  CHECK(bench.state()["metrics"].size() == all_metrics().size());
}

TEST_CASE("a new error is published within a minute, and only once") {
  Bench bench;
  bench.settle();
  bench.run(40'000);
  bench.hub.published.clear();
  bench.errors = {0, 0, 0, 0, 0x04};
  bench.run(200'000);
  CHECK(bench.payloads("comfoair/errors") == Lines{"[34]"});
}

TEST_CASE("values are asked for again 30 s after the unit appears") {
  Bench bench;
  bench.settle();
  bench.run(27'000);
  CHECK(bench.payloads("comfoair/rmot").empty());
  bench.run(3000);
  CHECK(bench.payloads("comfoair/rmot").size() == 1);
}

TEST_CASE("chatty metrics are throttled without losing the last value, also when the clock wraps") {
  Bench bench(UINT32_MAX - 10'000);
  bench.settle();
  bench.run(6000);
  for (const char *frame : {"001E8041#0100", "001E8041#0200", "001E8041#0300", "00450041#0100", "00450041#0200"})
    bench.hear(frame);
  bench.run(4900);
  CHECK(bench.payloads("comfoair/supply_fan_speed") == Lines{"1"});
  CHECK(bench.payloads("comfoair/outdoor_air_temp") == Lines{"0.1", "0.2"});
  bench.run(200);
  CHECK(bench.payloads("comfoair/supply_fan_speed") == Lines{"1", "3"});
}

TEST_CASE("the bus is offline when the unit stops answering, whatever other nodes say") {
  Bench bench;
  bench.settle();
  bench.run(20'000);
  CHECK(bench.payloads("comfoair/bus").empty());

  bench.answering = false;
  for (int second = 0; second < 16; second++) {
    bench.hear("10000030#");
    bench.run(1000);
  }
  CHECK(bench.payloads("comfoair/bus") == Lines{"offline"});
  CHECK(bench.state()["metrics"].size() == 0);

  bench.answering = true;
  bench.run(5100);
  CHECK(bench.payloads("comfoair/bus") == Lines{"offline", "online"});
}

TEST_CASE("the prefix and the node can be changed") {
  Bench bench;
  bench.settle();
  bench.configure(R"({"topicPrefix":"home/attic","canNode":42})");
  bench.submit("boost_end");
  bench.run(100);
  CHECK(bench.subscriptions() == Lines{"home/attic/commands/+"});
  CHECK(bench.payloads("comfoair/bus") == Lines{""});
  CHECK(bench.sent_messages() == Lines{"1F05006A#85150106"});
  for (const std::string prefix : {"a/#", "+", "$SYS", "a/", "a\\n"})
    CHECK(bench.check_config(Json::parse(R"({"ventilation":{"topicPrefix":")" + prefix + "\"}}")));
}

TEST_CASE("random traffic never makes the bridge send anything but its known messages") {
  std::mt19937 random(6);
  Bench bench;
  bench.settle();
  bench.answering = false;
  const uint32_t bases[] = {0x00000041, 0x1F000441, 0x10000001};
  for (int round = 0; round < 20'000; round++) {
    Frame frame{bases[random() % 3] | (static_cast<uint32_t>(random()) & 0x7FC000), random() % 8 == 0,
                Bytes(random() % 9)};
    for (uint8_t &byte : frame.data) byte = random() % 4 == 0 ? random() % 3 : random();
    bench.receive(frame);
    if (round % 100 == 0) bench.submit("boost", std::to_string(random() % 100'000));
    bench.run(10);
  }
  REQUIRE(bench.sent_messages().size() > 100);
  for (const std::string &frame : bench.sent_messages()) {
    const std::string data = frame.substr(9);
    CHECK((data == "800301" || data == "85150106" || data == "0084150106000000" || data.starts_with("8100")));
  }
}
