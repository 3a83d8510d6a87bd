#include "pattern_light/light_command.h"

#include <doctest/doctest.h>

using namespace esphome::pattern_light;
using esphome::oxrs::Json;

TEST_CASE("black and brightness 0 are off, and a colour alone leaves the state") {
  const auto wanted = [](const char *command, bool is_on) { return wanted_state(Json::parse(command), is_on); };
  CHECK(wanted(R"({"state":"on","brightness":0})", true) == false);
  CHECK(wanted(R"({"state":"on","color":{"r":0,"g":0,"b":0}})", true) == false);
  CHECK(wanted(R"({"state":"on","color":{"r":0,"g":0,"b":0},"white":1})", false) == true);
  CHECK(wanted(R"({"state":"toggle"})", true) == false);
  CHECK(wanted(R"({"state":"toggle"})", false) == true);
  CHECK(wanted(R"({"effect":"Rainbow"})", false) == true);
  CHECK(wanted(R"({"effect":"NONE"})", false) == std::nullopt);
  CHECK(wanted(R"({"color":{"r":9,"g":0,"b":0}})", false) == std::nullopt);
}

TEST_CASE("keys that contradict each other are refused") {
  for (const char *command : {R"({"mode":"pattern"})", R"({"mode":"blink","pattern":"+"})", R"({"intervalMs":100})",
                              R"({"mode":"blink","waveMin":0.2})", R"({"mode":"wave","waveMin":0.5,"waveMax":0.5})",
                              R"({"mode":"blink","state":"off"})", R"({"effect":"Scan","transitionMs":5})",
                              R"({"effect":"Scan","state":"off"})", R"({"flashMs":5,"transitionMs":5})"}) {
    INFO(std::string(command));
    CHECK(check_light_command(Json::parse(command)).has_value());
  }
  CHECK_FALSE(check_light_command(Json::parse(R"({"effect":"None","state":"off","transitionMs":5})")).has_value());
}

TEST_CASE("a program is reported as it was given") {
  for (const char *text : {R"({"mode":"wave","intervalMs":750,"phase":0.25,"waveMin":0.1,"waveMax":0.8})",
                           R"({"mode":"pattern","intervalMs":125,"phase":0,"pattern":"++-r"})"}) {
    const Json command = Json::parse(text);
    REQUIRE_FALSE(check_light_command(command).has_value());
    Json reported = Json::object();
    write_program(read_program(command).value(), reported);
    CHECK(reported.dump() == text);
  }
}
