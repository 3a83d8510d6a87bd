// Holds the whole detector, from JSON to I2C and back, to recordings of the OXRS library.
#include <map>

#include "rig.h"

namespace {

/// The recordings that show a defect of OXRS, with the events that we give, as "time index event".
const std::map<std::string_view, std::string> MENDED = {
    // A glitch discards the clicks counted so far.
    {"button: glitch while waiting for the next click", "506 3 single; "},
    // Sending the type again cancels the countdown, and the output stays on.
    {"timer: config with type while running", "100 2 on; 1101 2 off; "},
    // A timer of 0 s never ends, and one of 65537 s ends after 1 s. Both are refused, so the output stays a relay.
    {"timer: 0 s", "refused; 100 2 on; "},
    {"timer: 65537 s", "refused; 100 2 on; "},
    // No dead time follows an explicit off.
    {"interlock: off, then the partner on", "100 4 on; 1000 4 off; 3001 5 on; "},
    // Off does not cancel a pending start.
    {"interlock: off during the delay", "100 4 on; 1000 4 off; "},
    // A second on skips the dead time.
    {"interlock: on twice", "100 4 on; 1000 4 off; 3001 5 on; "},
    // Two interlocked outputs can be on together if only one of them names the other.
    {"one-way interlock: the unlocked side may join", "100 4 on; 500 4 off; 1001 5 on; "},
};

std::string line(int time, JsonView event, bool with_type) {
  return std::to_string(time) + ' ' + std::to_string(event["index"].as_int()) + ' ' +
         (with_type ? std::string(event["type"].as_string()) + ' ' : "") + std::string(event["event"].as_string()) +
         "; ";
}

/// Inputs were recorded with the poll after the steps of each millisecond, and outputs with the poll before them.
std::string replay(JsonView recording, bool poll_first, uint32_t boot_ms, bool with_types) {
  Rig rig(boot_ms);
  std::string events = rig.configure(recording["config"]) ? "refused; " : "";
  for (int time = 0; time <= recording["endMs"].as_int(); time++, rig.now_ms++) {
    if (poll_first) rig.poll();
    for (JsonView step : recording["steps"]) {
      if (step["t"].as_int() != time) continue;
      if (step["config"].exists()) {
        REQUIRE_FALSE(rig.configure(step["config"]).has_value());
      } else if (step["command"].exists()) {
        REQUIRE_FALSE(rig.command(step["index"].as_int(), step["command"].as_string()).has_value());
      } else {
        rig.set_pin(step["index"].as_int(), step["level"].as_int() == 1);
      }
    }
    if (!poll_first) rig.poll();
    for (const Json &event : std::exchange(rig.hub.events, {})) {
      const int index = event["index"].as_int();
      events += line(time, event, with_types);
      CHECK((event["port"].as_int() - 1) * 3 + event["channel"].as_int() == index);
      if (poll_first) CHECK(rig.relay(index) == (event["event"].as_string() == "on"));
    }
  }
  return events;
}

void check_recordings(const char *fixture, bool poll_first) {
  const Json vectors = read_fixture(fixture);
  REQUIRE(vectors["cases"].size() > 0);
  for (JsonView recording : vectors["cases"]) {
    const std::string_view name = recording["name"].as_string();
    const bool mended = MENDED.contains(name);
    INFO(name);
    CHECK((mended || !recording["quirk"].exists()));

    std::string recorded;
    for (JsonView event : recording["events"]) recorded += line(event["t"].as_int(), event, true);
    // The clock wraps during the debounce, and then during a hold, a timer or a dead time.
    for (const uint32_t boot_ms : {UINT32_C(0), UINT32_MAX - 120, UINT32_MAX - (poll_first ? 1050 : 400)}) {
      INFO("with the clock at ", boot_ms);
      CHECK(replay(recording, poll_first, boot_ms, !mended) == (mended ? MENDED.at(name) : recorded));
    }
  }
}

}  // namespace

TEST_CASE("inputs give the events of OXRS, also across a wrap of the clock") {
  check_recordings("oxrs-inputs.json", false);
}

TEST_CASE("outputs give the events of OXRS, also across a wrap of the clock") {
  check_recordings("oxrs-outputs.json", true);
}
