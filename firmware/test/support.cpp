#define DOCTEST_CONFIG_IMPLEMENT_WITH_MAIN
#include "support.h"

#include <fstream>
#include <iterator>

using esphome::oxrs::Json;
using esphome::oxrs::JsonView;

Json read_fixture(const std::string &name) {
  std::ifstream file("test/fixtures/" + name);
  const std::string text(std::istreambuf_iterator<char>(file), {});
  Json fixture = Json::parse(text, text.size());
  REQUIRE_MESSAGE(fixture.exists(), "cannot read the fixture ", name);
  return fixture;
}

bool FakeHub::publish(std::string_view topic, std::string_view payload, bool retain) {
  if (connected) published.push_back({std::string(topic), std::string(payload), retain});
  return connected;
}

bool FakeHub::publish_event(JsonView event) {
  if (connected) events.push_back(Json::copy_of(event));
  return connected;
}

bool FakeHub::publish_telemetry(JsonView values) {
  if (connected) telemetry.push_back(Json::copy_of(values));
  return connected;
}
