#include <cjson/cJSON.h>

#include <cstdlib>
#include <functional>

#include "board.h"

namespace {

constexpr const char *CONFIG = R"({"limit":5,"topic":"vent","allowedOrigins":["http://a"]})";
constexpr const char *BROKER = R"({"broker":"b","password":"secret","topicPrefix":"home","topicSuffix":"hall"})";

/// Makes one of cJSON's allocations fail, or that one and all later ones.
struct Shortage {
  static void *allocate(size_t size) {
    const int number = count++;
    return number == first || (lasts && number > first) ? nullptr : std::malloc(size);
  }

  template <typename Work>
  static void during(Work work) {
    count = 0;
    cJSON_Hooks hooks{allocate, std::free};
    cJSON_InitHooks(&hooks);
    work();
    cJSON_InitHooks(nullptr);
  }

  static bool happened() { return count > first; }

  static inline int count{0};
  static inline int first{0};
  static inline bool lasts{false};
};

/// Repeats `test` for each allocation that it makes in `Shortage::during`, and once more with none failing.
void for_each_allocation(const std::function<void()> &test) {
  for (const bool lasts : {false, true}) {
    Shortage::lasts = lasts;
    Shortage::first = -1;
    do {
      Shortage::first++;
      CAPTURE(lasts);
      CAPTURE(Shortage::first);
      test();
    } while (Shortage::happened());
    CHECK(Shortage::first > 0);
  }
}

std::string text_of(const Settings &settings) {
  return settings.password + settings.mqtt.dump() + settings.config.dump();
}

/// The older slot has no password, so falling back to it would unlock the device.
std::array<std::string, 2> stored_slots() {
  FakePlatform flash;
  SettingsStore store(flash);
  store.save({});
  store.save({"open sesame", Json::parse(BROKER), Json::parse(CONFIG)});
  return flash.slots;
}

struct LockedBoard : Board {
  LockedBoard() : Board(stored_slots()) { headers = {{"authorization", "Basic QWxhZGRpbjpvcGVuIHNlc2FtZQ=="}}; }
};

}  // namespace

TEST_CASE("a write that runs out of memory stores everything or nothing") {
  const std::pair<const char *, const char *> writes[] = {
      {"/api/config", R"({"limit":7,"topic":"new"})"},
      {"/api/mqtt", R"({"broker":"other","username":"me"})"},
      {"/api/password", R"({"password":"another one"})"},
      {"/api/resetConfig", ""},
      {"/api/factoryReset", ""},
  };
  for (const auto &write : writes) {
    CAPTURE(write.first);
    LockedBoard reference;
    const std::string before = text_of(reference.device.settings());
    REQUIRE(reference.post(write.first, write.second) == 204);
    for_each_allocation([&] {
      LockedBoard board;
      int status = 0;
      Shortage::during([&] { status = board.post(write.first, write.second); });
      const bool accepted = status == 204;
      CHECK((accepted || Shortage::happened()));
      CHECK(board.platform.slots == (accepted ? reference.platform.slots : stored_slots()));
      CHECK(text_of(board.device.settings()) == (accepted ? text_of(reference.device.settings()) : before));
      CHECK(board.fan.limit == (accepted ? reference.fan.limit : 5));
      CHECK(board.platform.door_password == (accepted ? reference.platform.door_password : "open sesame"));
      CHECK(board.device.client_id() == "f1d25b");
    });
  }
}

TEST_CASE("an invalid document is not accepted because its schema did not fit in memory") {
  const std::pair<const char *, const char *> writes[] = {{"/api/config", R"({"limit":"high"})"},
                                                          {"/api/mqtt", R"({"broker":7})"},
                                                          {"/api/password", "{}"},
                                                          {"/api/command", R"({"speed":9})"}};
  for (const auto &write : writes) {
    for_each_allocation([&] {
      LockedBoard board;
      Shortage::during([&] { CHECK(board.post(write.first, write.second) >= 400); });
      CHECK(board.platform.slots == stored_slots());
      CHECK(board.fan.speed == 0);
    });
  }
}

TEST_CASE("a boot that runs out of memory fails, rather than go on with part of the settings") {
  const auto slots = stored_slots();
  const std::string whole = text_of(Board(slots).device.settings());
  for_each_allocation([&] {
    std::optional<Board> board;
    Shortage::during([&] { board.emplace(slots); });
    CHECK((board->booted || Shortage::happened()));
    CHECK(board->platform.slots == slots);
    if (!board->booted) return;
    CHECK(text_of(board->device.settings()) == whole);
    CHECK(board->fan.topic == "vent");
    CHECK(board->device.client_id() == "f1d25b");
  });
}

TEST_CASE("settings that were loaded in part are never written back") {
  for_each_allocation([] {
    FakePlatform flash;
    flash.slots = stored_slots();
    SettingsStore store(flash);
    Settings loaded;
    Shortage::during([&] { loaded = store.load(); });
    CHECK(store.save(loaded).has_value() == Shortage::happened());
  });
}

TEST_CASE("a read that runs out of memory is an error, never part of the answer") {
  for (const char *path : {"/api/config", "/api/mqtt", "/api/state", "/api/adopt"}) {
    LockedBoard board;
    const std::string whole = board.request("GET", path).body;
    for_each_allocation([&] {
      HttpResponse response;
      Shortage::during([&] { response = board.request("GET", path); });
      CHECK(response.status == (Shortage::happened() ? 500 : 200));
      if (response.status == 200) CHECK(response.body == whole);
    });
  }
}

TEST_CASE("a command that runs out of memory is never reported as done, nor as refused once it may have run") {
  for_each_allocation([] {
    Board board;
    board.headers = {{"prefer", "return=representation"}};
    HttpResponse response;
    Shortage::during([&] { response = board.request("POST", "/api/command", R"({"speed":2})"); });
    if (response.status == 200) CHECK(response.body == R"({"fan":{"speed":2}})");
    if (response.status != 503) CHECK(board.fan.speed == (response.status == 200 ? 2 : 0));
  });
}

TEST_CASE("over MQTT, a lack of memory leaves no partial config or answer") {
  for_each_allocation([] {
    LockedBoard board;
    board.connect();
    Shortage::during([&] { board.deliver("home/conf/f1d25b/hall", R"({"limit":8})"); });
    CHECK(board.fan.topic == "vent");
    CHECK(board.fan.limit == (board.platform.warnings.empty() ? 8 : 5));
  });
  for_each_allocation([] {
    Board board;
    board.connect();
    Shortage::during([&] { board.deliver("home/cmnd/f1d25b/hall", R"({"speed":2,"requestId":"r"})"); });
    const std::string &sent = board.platform.broker.outgoing;
    CHECK((sent.empty() || contains(sent, R"("ok":false,"status")") ||
           sent.ends_with(R"({"requestId":"r","ok":true,"result":{"fan":{"speed":2}}})")));
  });
}
