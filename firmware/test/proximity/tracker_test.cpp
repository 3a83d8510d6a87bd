#include "proximity/tracker.h"

#include <doctest/doctest.h>

#include "frames.h"
#include "proximity/pulser.h"

using namespace esphome::proximity;
using namespace proximity_test;

namespace {

/// A tracker whose clock is about to wrap.
struct Room {
  Settings settings;
  std::string log;
  Tracker tracker{settings,
                  [this](Movement movement, const Station &) { log += movement == Movement::ARRIVE ? '+' : '-'; }};
  uint32_t now = 0xFFFFF000;

  void wait(uint32_t ms) { tracker.expire(now += ms); }

  void hear(Mac mac, int8_t rssi, int frames = 1) {
    for (int i = 0; i < frames; i++) {
      wait(100);
      tracker.see(now, {mac, true, rssi, 100});
    }
  }
};

}  // namespace

TEST_CASE_FIXTURE(Room, "a near device arrives on its first frame, and departs after the timeout") {
  hear(PHONE, -25);
  wait(60000);
  CHECK(log == "+");
  wait(1);
  CHECK(log == "+-");
}

TEST_CASE_FIXTURE(Room, "with a timeout of 0 nothing departs") {
  settings.timeout_ms = 0;
  hear(PHONE, -25);
  wait(86400000);
  CHECK(log == "+");
}

TEST_CASE_FIXTURE(Room, "one spike is no arrival, nor is a signal exactly at the threshold") {
  hear(PHONE, -70, 10);
  hear(PHONE, -25);
  hear(PHONE, -70, 10);
  hear(PHONE, -40, 500);
  CHECK(log == "");
  hear(PHONE, -39, 60);
  CHECK(log == "+");
}

TEST_CASE_FIXTURE(Room, "a device at the zone's edge does not flap, and departs once it has walked off") {
  settings.timeout_ms = 2000;
  for (int i = 0; i < 20; i++) {
    hear(PHONE, -37, 30);
    hear(PHONE, -43, 30);
  }
  CHECK(log == "+");
  hear(PHONE, -60, 30);
  CHECK(log == "+-");
}

TEST_CASE_FIXTURE(Room, "filters take MACs and OUIs, and a device that they come to exclude departs") {
  settings.include = {{0xD8F15B, true}};
  settings.exclude = {{SONOFF + 1, false}};
  CHECK(settings.admits(SONOFF));
  CHECK_FALSE(settings.admits(SONOFF + 1));
  CHECK_FALSE(settings.admits(PHONE));

  hear(SONOFF, -20);
  settings.include.clear();
  settings.inclusive = false;
  wait(1);
  wait(1);
  CHECK(log == "+-");
  CHECK(tracker.stations().empty());
}

TEST_CASE_FIXTURE(Room, "a crowd neither grows the table nor pushes out a present or tracked device") {
  settings.track = SONOFF;
  hear(PHONE, -20);
  hear(SONOFF, -80);
  for (Mac mac = 0x0A0000000001; mac < 0x0A0000000001 + 300; mac++) hear(mac, -80);
  CHECK(tracker.stations().size() == Tracker::CAPACITY);
  CHECK(tracker.find(PHONE)->presence.is_present());
  CHECK(tracker.find(SONOFF) != nullptr);
}

TEST_CASE_FIXTURE(Room, "reports are rate-limited and lose no traffic") {
  hear(PHONE, -50);
  CHECK(tracker.take_report(now).size() == 1);
  hear(PHONE, -51);
  tracker.see(now, {PHONE, false, std::nullopt, 1500});
  CHECK(tracker.take_report(now).empty());
  hear(PHONE, -52);
  const Activity activity = tracker.take_report(now).at(0);
  CHECK(activity.rssi == -52);
  CHECK(activity.sent.bytes == 200);
  CHECK(activity.received.bytes == 1500);
}

TEST_CASE_FIXTURE(Room, "pulses quicken with the signal, and stop when the device falls silent") {
  Pulser pulser;
  const auto pulses_in = [&](uint32_t ms) {
    int pulses = 0;
    for (bool was_on = false; ms > 0; ms--) {
      const bool on = pulser.update(++now, tracker.find(PHONE));
      pulses += on && !was_on;
      was_on = on;
    }
    return pulses;
  };
  CHECK(pulses_in(1000) == 0);
  hear(PHONE, -100);
  CHECK(pulses_in(4000) == 4);
  hear(PHONE, -40, 200);
  CHECK(pulses_in(4000) == 10);
  wait(Pulser::LOST_AFTER_MS);
  CHECK(pulses_in(4000) == 0);
}
