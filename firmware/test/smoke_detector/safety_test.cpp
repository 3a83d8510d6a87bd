#include <random>

#include "rig.h"

static constexpr const char *MOTORS =
    R"({"outputs":[{"index":4,"type":"motor","interlockIndex":5},{"index":5,"type":"motor","interlockIndex":4}]})";

TEST_CASE("outputs that the chips still hold from before a restart go off at boot") {
  Rig before;
  before.run(1);
  before.command(1, "on");
  before.command(47, "on");
  Rig after;
  after.chips = before.chips;
  REQUIRE((after.relay(1) && after.relay(47)));
  after.run(1);
  CHECK_FALSE((after.relay(1) || after.relay(47)));
}

TEST_CASE("an input is unknown until it is steady, and while its chip is missing") {
  Rig rig;
  rig.run(50);
  CHECK(rig.state_of(3) == "unknown");
  rig.run(100);
  CHECK(rig.state_of(3) == "inactive");

  rig.answers[0] = false;
  rig.run(1);
  CHECK(rig.state_of(3) == "unknown");
  CHECK(rig.state_of(1) == "off");

  rig.set_pin(3, false);
  rig.answers[0] = true;
  rig.run(700);
  CHECK(rig.state_of(3) == "active");
  CHECK(rig.state_of(6) == "inactive");
  REQUIRE(rig.hub.events.size() == 1);
  CHECK(rig.hub.events[0].dump() == R"({"port":1,"channel":3,"index":3,"type":"contact","event":"closed"})");
}

TEST_CASE("an input chip that lost power raises no false alarm") {
  Rig rig;
  rig.run(200);
  rig.chips[0].power_on_reset();
  rig.run(1500);
  CHECK(rig.hub.events.empty());
  CHECK(rig.state_of(3) == "inactive");
}

TEST_CASE("an alarm stays known while the config is sent again") {
  Rig rig;
  rig.set_pin(6, false);
  rig.run(200);
  rig.configure("{}");
  rig.run(1);
  CHECK(rig.state_of(6) == "active");
}

TEST_CASE("a missing output chip takes no command, gives no event, and comes back off") {
  Rig rig;
  rig.run(1);
  rig.command(25, "on");
  rig.answers[2] = false;
  rig.hub.events.clear();
  rig.command(26, "on");
  CHECK(rig.state_of(26) == "unknown");
  CHECK(rig.command(26, "on") == "the chip of output 26 does not answer");
  CHECK(rig.hub.events.empty());

  rig.answers[2] = true;
  rig.run(600);
  CHECK(rig.state_of(25) == "off");
  CHECK_FALSE((rig.relay(25) || rig.relay(26)));
  REQUIRE(rig.hub.events.size() == 1);
  CHECK(rig.hub.events[0]["event"].as_string() == "off");
}

TEST_CASE("a pulse ends by itself, whatever config arrives meanwhile") {
  Rig rig(UINT32_MAX - 100);
  rig.run(1);
  REQUIRE_FALSE(rig.command(2, "pulse", 300).has_value());
  rig.run(150);
  rig.configure(R"({"outputs":[{"index":2,"type":"timer"}]})");
  rig.run(150);
  CHECK(rig.relay(2));
  rig.run(2);
  CHECK_FALSE(rig.relay(2));
}

TEST_CASE("motors and interlocked outputs cannot be pulsed") {
  Rig rig;
  rig.configure(R"({"outputs":[{"index":1,"type":"motor"},{"index":4,"interlockIndex":5}]})");
  rig.run(1);
  for (const int index : {1, 4, 5}) CHECK(rig.command(index, "pulse", 100).has_value());
  CHECK(rig.command(2, "pulse").has_value());
  CHECK(rig.command(2, "on", 100).has_value());
  CHECK(rig.hub.events.empty());
}

TEST_CASE("a config that the board cannot follow is refused with the reason") {
  Rig rig;
  CHECK(rig.configure(R"({"inputs":[{"index":4}]})") == "index 4 is an output; the inputs are 3, 6, 9 and so on");
  CHECK(rig.configure(R"({"outputs":[{"index":3}]})") == "index 3 is an input; the outputs are 1, 2, 4, 5 and so on");
  CHECK(rig.configure(R"({"outputs":[{"index":1},{"index":1}]})") == "index 1 is listed twice");
  CHECK(rig.configure(R"({"outputs":[{"index":1,"interlockIndex":25}]})") ==
        "output 1 and its interlock must both be in ports 1-8 or both in ports 9-16");
  CHECK(rig.configure(R"({"outputs":[{"index":1,"interlockIndex":6}]})").has_value());
  CHECK(rig.configure(R"({"inputs":[{"index":3,"type":null}]})").has_value());
  CHECK_FALSE(rig.configure(R"({"outputs":[{"index":1,"interlockIndex":null,"timerSeconds":null}]})").has_value());
}

TEST_CASE("an alarm or a running motor vetoes a restart") {
  Rig rig;
  rig.configure(MOTORS);
  rig.run(200);
  rig.command(1, "on");
  CHECK_FALSE(rig.api.restart_veto().has_value());
  rig.command(4, "on");
  CHECK(rig.api.restart_veto() == "the motor on output 4 is running");
  rig.set_pin(9, false);
  rig.run(100);
  CHECK(rig.api.restart_veto() == "port 3 is in alarm");
}

TEST_CASE("interlocked relays are never on together, whatever is sent") {
  const char *const configs[] = {MOTORS, R"({"outputs":[{"index":4,"interlockIndex":5}]})",
                                 R"({"outputs":[{"index":5,"type":"timer","timerSeconds":1,"interlockIndex":4}]})",
                                 "{}"};
  std::mt19937 random(4);
  Rig rig(UINT32_MAX - 100000);
  bool locked = false;
  int times_on = 0;
  for (int round = 0; round < 3000; round++) {
    const int index = 4 + static_cast<int>(random() % 2);
    switch (random() % 6) {
      case 0: {
        const size_t choice = random() % std::size(configs);
        rig.configure(configs[choice]);
        locked = choice + 1 < std::size(configs);
        break;
      }
      case 1:
        rig.command(index, "off");
        break;
      case 2:
        rig.command(index, "pulse", 700);
        break;
      default:
        rig.command(index, "on");
    }
    for (int pass = 0; pass < 4; pass++, rig.now_ms += random() % 400) {
      REQUIRE_FALSE((locked && rig.relay(4) && rig.relay(5)));
      times_on += locked && rig.relay(index);
      rig.poll();
    }
  }
  CHECK(times_on > 1000);
}
