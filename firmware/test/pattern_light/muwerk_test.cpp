// Holds the pattern engine to recordings of muwerk's own.
#include "pattern_light/muwerk.h"

#include <doctest/doctest.h>

#include <cmath>
#include <map>

#include "support.h"

using namespace esphome::pattern_light;
using esphome::oxrs::Json;
using esphome::oxrs::JsonView;

namespace {

Json parse(const char *text) {
  Json json = Json::parse(text);
  REQUIRE(json.exists());
  return json;
}

/// Plays one recorded trace on a device whose clock read `boot_ms` at boot.
Json play(JsonView trace, uint32_t boot_ms) {
  PatternEngine engine(boot_ms);
  engine.hold(trace["initialOn"].as_bool() ? 1 : 0);
  Json levels = Json::array();
  Json published = Json::array();
  float level = engine.level();
  const auto note_level = [&](int time) {
    if (std::exchange(level, engine.level()) != level)
      levels.push(Json::array().push(time).push(std::round(static_cast<double>(level) * 1e6) / 1e6));
  };

  for (int time = 0; time <= trace["until"].as_int(); time++) {
    const uint32_t now_ms = boot_ms + static_cast<uint32_t>(time);
    for (JsonView message : trace["messages"]) {
      if (message.at(0).as_int() != time) continue;
      for (const auto &answer : muwerk::handle(engine, message.at(1).as_string(), message.at(2).as_string(), now_ms))
        published.push(Json::array().push(time).push(answer.topic).push(answer.payload));
      if (trace["waveRange"].exists()) {
        Program wave = engine.program();
        wave.wave_min = static_cast<float>(trace["waveRange"].at(0).as_number());
        wave.wave_max = static_cast<float>(trace["waveRange"].at(1).as_number());
        engine.play(wave, now_ms);
      }
      note_level(time);
    }
    const int since_first_tick = time - trace["firstTick"].as_int();
    if (since_first_tick >= 0 && since_first_tick % trace["tick"].as_int() == 0) {
      engine.tick(now_ms);
      note_level(time);
    }
  }
  return Json::object()
      .set("levels", levels)
      .set("published", published)
      .set("endMode", name_of(engine.program().mode));
}

/// The recordings that show a defect of muwerk, with the members that differ here.
const std::map<std::string_view, const char *> MENDED_TRACES = {
    // `+`, a blink and a pulse leave a dimmed light as it is.
    {"pattern: plus after a digit changes nothing",
     R"({"levels":[[200,0.3333],[400,1],[600,0],[800,0.3333],[1000,1],[1200,0],[1400,0.3333],[1600,1],[1800,0],
                   [2000,0.3333]]})"},
    {"pattern: plus after nine",
     R"({"levels":[[200,0.9999],[400,1],[600,0.9999],[800,0],[1000,0.9999],[1200,1],[1400,0.9999],[1600,0],
                   [1800,0.9999],[2000,1]]})"},
    {"pattern: plus on a dimmed light", R"({"levels":[[5,0.4],[200,1],[600,0],[800,1],[1200,0],[1400,1]]})"},
    {"blink, light dimmed", R"({"levels":[[1,0.3],[307,1],[607,0],[907,1],[1207,0],[1507,1],[1807,0]]})"},
    {"pulse, light dimmed", R"({"levels":[[1,0.3],[50,1],[350,0]]})"},
    // `set off` does not stop a pattern that is dark at that moment.
    {"set off while dark does not stop a pattern",
     R"({"levels":[[200,1],[600,0]],"published":[[660,"unitbrightness","0.000"],[660,"state","off"]],
         "endMode":"passive"})"},
    // A blink stays dark when a tick lands exactly on its edge.
    {"blink, default", R"({"levels":[[1000,1],[2000,0],[3000,1],[4000,0],[5000,1]]})"},
    {"blink 500, ticks land on the edge", R"({"levels":[[500,1],[1000,0],[1500,1],[2000,0],[2500,1],[3000,0]]})"},
    {"blink 100, loop every 1 ms",
     R"({"levels":[[100,1],[200,0],[300,1],[400,0],[500,1],[600,0],[700,1],[800,0],[900,1],[1000,0]]})"},
};

const std::map<std::string_view, const char *> MENDED_SETS = {
    // The form that muwerk's documents give switches its light off.
    {"pct 34", R"({"level":0.34,"published":[["unitbrightness","0.340"],["state","on"]]})"},
    // A level below one PWM step is reported as off and then as on.
    {"0.0005", R"({"level":0,"published":[["unitbrightness","0.000"],["state","off"]]})"},
};

}  // namespace

TEST_CASE("the engine reproduces muwerk's traces, also across a wrap of the clock") {
  const Json vectors = read_fixture("muwerk-light.json");
  size_t mended = 0;
  for (JsonView trace : vectors["traces"]) {
    const std::string_view name = trace["name"].as_string();
    const Json ours = MENDED_TRACES.contains(name) ? parse(MENDED_TRACES.at(name)) : Json::object();
    mended += MENDED_TRACES.count(name);
    for (const uint32_t boot_ms : {UINT32_C(0), UINT32_MAX - static_cast<uint32_t>(trace["until"].as_int() / 2)}) {
      const Json played = play(trace, boot_ms);
      for (const char *key : {"levels", "published", "endMode"}) {
        INFO(name, ": ", std::string(key), " with the clock at ", boot_ms);
        CHECK(played[key].dump() == (ours[key].exists() ? ours[key] : trace[key]).dump());
      }
    }
  }
  CHECK(mended == MENDED_TRACES.size());
  CHECK(vectors["traces"].size() > mended);
}

TEST_CASE("set reads muwerk's payloads and answers as muwerk does") {
  const Json vectors = read_fixture("muwerk-light.json");
  REQUIRE(vectors["set"].size() > 0);
  for (JsonView recorded : vectors["set"]) {
    const std::string_view payload = recorded["payload"].as_string();
    const Json expected = MENDED_SETS.contains(payload) ? parse(MENDED_SETS.at(payload)) : Json::copy_of(recorded);
    PatternEngine engine;
    engine.hold(0.777f);
    Json published = Json::array();
    for (const auto &answer : muwerk::handle(engine, "set", payload, 0))
      published.push(Json::array().push(answer.topic).push(answer.payload));
    INFO(payload);
    CHECK(engine.level() == doctest::Approx(expected["level"].as_number()));
    CHECK(published.dump() == expected["published"].dump());
  }
}

TEST_CASE("mode/set reads muwerk's payloads") {
  const Json vectors = read_fixture("muwerk-light.json");
  REQUIRE(vectors["modeSet"].size() > 0);
  for (JsonView recorded : vectors["modeSet"]) {
    const std::string_view payload = recorded["payload"].as_string();
    const JsonView expected = recorded["result"];
    const std::optional<Program> program = muwerk::parse_mode(payload);
    INFO(payload);
    REQUIRE(program.has_value() == expected.is_object());
    if (!program) continue;
    if (payload.size() > 127) {
      // A defect of muwerk: it cuts the payload at 127 bytes, and so loses the `r` and the interval.
      CHECK(muwerk::format_mode(*program) == payload);
      continue;
    }
    const uint32_t intervals_per_step = program->mode == Mode::PATTERN ? 2 : 1;
    CHECK(name_of(program->mode) == expected["mode"].as_string());
    CHECK(program->interval_ms == intervals_per_step * static_cast<uint32_t>(expected["interval"].as_int(1000)));
    CHECK(program->phase == doctest::Approx(expected["phase"].as_number()));
    CHECK(program->pattern == expected["pattern"].as_string());
  }
}

TEST_CASE("a pattern past the limit is ignored, not cut") {
  CHECK(muwerk::parse_mode("pattern " + std::string(MAX_PATTERN_LENGTH, '+')).has_value());
  CHECK_FALSE(muwerk::parse_mode("pattern " + std::string(MAX_PATTERN_LENGTH + 1, '+')).has_value());
}

TEST_CASE("numbers that do not fit are clamped") {
  CHECK(muwerk::parse_level("99999999999999999999999") == 1);
  CHECK(muwerk::parse_level("1.0e999") == 1);
  CHECK(muwerk::parse_level("nan.") == 0);
  CHECK(muwerk::format_mode(muwerk::parse_mode("wave 99999999999999999999999,nan").value()) == "wave 100000");
  CHECK(muwerk::format_mode(muwerk::parse_mode("blink 500,inf").value()) == "blink 500,1");
}
