#include "pattern_light/light_entity.h"

#include "support.h"

using namespace esphome::pattern_light;
using esphome::oxrs::Json;

static std::string command_for(const char *payload) {
  return light_entity_command("strip", payload)["lights"].at(0).dump();
}

TEST_CASE("Home Assistant's RGBW colour is split into a colour and a white level, and joined again") {
  CHECK(command_for(R"({"state":"ON","color":{"r":128,"g":0,"b":0,"w":51},"transition":0.5})") ==
        R"({"light":"strip","state":"on","white":0.2,"color":{"r":128,"g":0,"b":0},"transitionMs":500})");
  const Json report = Json::parse(
      R"({"state":"on","brightness":1,"color":{"r":255,"g":0,"b":0},"colorBrightness":0.502,"white":0.2,"effect":"None"})");
  CHECK(light_entity_state(report) ==
        R"({"state":"ON","brightness":255,"color_mode":"rgbw","color":{"r":128,"g":0,"b":0,"w":51},"effect":"None"})");
}

TEST_CASE("a transition gives way to an effect and to a flash") {
  CHECK(command_for(R"({"state":"ON","effect":"Pulse","transition":1})") ==
        R"({"light":"strip","state":"on","effect":"Pulse"})");
  CHECK(command_for(R"({"state":"ON","flash":2,"transition":1})") ==
        R"({"light":"strip","state":"on","flashMs":2000})");
}

TEST_CASE("a payload without a state is no command") {
  for (const char *payload : {"ON", "[]", R"({"brightness":3})"})
    CHECK_FALSE(light_entity_command("a", payload).exists());
}
