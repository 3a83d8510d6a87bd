#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "candump.h"
#include "comfoair/commands.h"
#include "comfoair/rmi.h"
#include "support.h"

using namespace esphome::comfoair;
using candump::Lines;
using esphome::oxrs::JsonView;

namespace {

JsonView vectors(const char *group) {
  static const auto all = read_fixture("comfoair.json");
  REQUIRE(all[group].size() > 0);
  return all[group];
}

Lines lines_of(JsonView list) {
  Lines lines;
  for (const JsonView item : list) lines.emplace_back(item.as_string());
  return lines;
}

Lines messages_of(std::string_view key, std::string_view payload = "", std::optional<Mode> mode = Mode::AUTO) {
  Lines messages;
  for (const Step &step : plan_command(key, payload, mode).value_or(Plan{}).steps)
    messages.push_back(candump::hex(step.message));
  return messages;
}

/// The key and payload for one of the recorded operations that go beyond the stock bridge.
std::pair<std::string, std::string> command_for(JsonView vector) {
  const std::string op(vector["op"].as_string());
  const std::string seconds = std::to_string(vector["seconds"].as_int());
  if (op == "boost") return {op, seconds};
  if (op == "bypass")
    return {vector["mode"].as_string() == "activated" ? "bypass_activate" : "bypass_deactivate", seconds};
  if (op == "away") return {op, vector["on"].as_bool() ? "on" : "off"};
  if (op == "level") return {"ventilation_level", std::to_string(vector["level"].as_int())};
  if (op == "balance") return {"ventilation_balance", ""};
  return {op, std::string(vector["mode"].as_string())};
}

}  // namespace

TEST_CASE("every recorded frame decodes to its expected value") {
  for (const JsonView vector : vectors("decode")) {
    INFO(vector.dump());
    const auto reading = decode_reading(candump::parse(vector["frame"].as_string()));
    REQUIRE(reading.has_value() == vector["expect"].is_object());
    if (!reading) continue;

    const JsonView value = vector["expect"]["value"];
    CHECK(reading->metric->name == vector["expect"]["metric"].as_string());
    if (value.is_null()) CHECK(std::isnan(reading->number()));
    if (value.is_number()) CHECK(reading->number() == doctest::Approx(value.as_number()));
    if (value.is_number()) CHECK(std::stod(reading->text()) == value.as_number());
    if (value.is_string()) CHECK(reading->text() == value.as_string());
    if (value.is_bool()) CHECK(reading->text() == value.dump());
    if (!vector["bug"].exists()) CHECK(reading->text() == vector["upstream"]["payload"].as_string());
  }
}

TEST_CASE("auto and away have their own names") {
  CHECK(decode_reading(candump::parse("000C4041#FF"))->text() == "auto");
  CHECK(decode_reading(candump::parse("000C4041#0B"))->text() == "away");
  CHECK(decode_reading(candump::parse("000C4041#63"))->text() == "unknown");
}

TEST_CASE("every recorded command becomes its expected messages") {
  for (const JsonView vector : vectors("commands")) {
    INFO(vector.dump());
    const std::string_view topic = vector["topic"].as_string();
    CHECK(messages_of(topic.substr(topic.rfind('/') + 1), vector["payload"].as_string()) ==
          lines_of(vector["expect_rmi"]));
  }
}

TEST_CASE("the keys that were not recorded follow the documented messages") {
  const std::map<std::string, Lines> expected{
      {"ventilation_level_2", {"84150101000000000100000002"}},
      {"boost_20_min", {"8415010600000000B004000003"}},
      {"bypass_activate_1h", {"8415020100000000100E000001"}},
      {"temp_profile_normal", {"8415030100000000FFFFFFFF00"}},
      {"ventilation_supply_only", {"85150701", "8415060100000000100E000001"}},
      {"ventilation_extract_only", {"85150601", "8415070100000000100E000001"}},
  };
  for (const auto &[key, messages] : expected) CHECK(messages_of(key) == messages);
  CHECK(messages_of("passive_temperature", "off") == Lines{"031D010400"});
}

TEST_CASE("auto leads through manual mode unless the unit is known to need no more") {
  const std::string manual = "84150801000000000100000001";
  CHECK(messages_of("auto", "", Mode::UNLIMITED_MANUAL) == Lines{"85150801"});
  CHECK(messages_of("auto", "", Mode::LIMITED_MANUAL) == Lines{"85150106", manual, "85150801"});
  const Lines whole_way{"8515010B", "85150106", manual, "85150801"};
  CHECK(messages_of("set_mode", "auto", std::nullopt) == whole_way);
  CHECK(messages_of("auto", "", Mode::AWAY) == whole_way);
  CHECK(messages_of("auto", "", Mode::BOOST) == whole_way);
}

TEST_CASE("a payload may end in a newline, and is otherwise taken strictly") {
  CHECK(messages_of("ventilation_level", "2\r\n") == messages_of("ventilation_level_2"));
  for (const char *seconds : {"", "-1", "1.5", "10x", "86401", "4294967296"})
    CHECK(messages_of("boost", seconds).empty());
  CHECK(messages_of("away", "yes").empty());
}

TEST_CASE("messages are cut into the recorded frames") {
  for (const JsonView vector : vectors("framing")) {
    const auto frames =
        rmi_frames(candump::bytes(vector["rmi"].as_string()), vector["node"].as_int(), vector["seq"].as_int());
    CHECK(candump::format(frames) == lines_of(vector["frames"]));
  }
}

TEST_CASE("the operations beyond the stock bridge give the recorded frames") {
  for (const JsonView vector : vectors("extended")) {
    INFO(vector.dump());
    const uint8_t node = vector["node"].as_int();
    std::vector<Frame> frames;
    if (vector["pdo"].exists()) {
      frames = {pdo_request(vector["pdo"].as_int(), node)};
    } else {
      RmiChannel channel;
      const auto [key, payload] = command_for(vector);
      for (const std::string &message : messages_of(key, payload))
        std::ranges::copy(channel.request(candump::bytes(message), node), std::back_inserter(frames));
    }
    CHECK(candump::format(frames) == lines_of(vector["frames"]));
  }
}

TEST_CASE("only the reply to the open request counts") {
  RmiChannel channel;
  channel.request({0x01}, 0x2A);
  channel.request({0x01}, 0x2A);
  channel.request({0x01}, 0x2A);
  CHECK_FALSE(channel.accept(candump::parse("1F040A81#")));  // An earlier sequence number
  CHECK_FALSE(channel.accept(candump::parse("1F060C01#")));  // For another node
  CHECK_FALSE(channel.accept(candump::parse("1F070A81#")));  // A request

  SUBCASE("and only once") {
    CHECK_FALSE(channel.accept(candump::parse("1F060A81#")).value().refused);
    CHECK_FALSE(channel.accept(candump::parse("1F060A81#")));
  }
  SUBCASE("in pieces") {
    CHECK_FALSE(channel.accept(candump::parse("1F064A81#0001020304050607")));
    CHECK(candump::hex(channel.accept(candump::parse("1F064A81#810809")).value().data) == "010203040506070809");
  }
  SUBCASE("but not with a piece missing") {
    CHECK_FALSE(channel.accept(candump::parse("1F064A81#0001020304050607")));
    CHECK_FALSE(channel.accept(candump::parse("1F064A81#820809")));
  }
}
