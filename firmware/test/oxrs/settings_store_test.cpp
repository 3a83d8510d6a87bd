#include "fakes.h"

namespace {

Settings with_level(int level) { return {"a password", Json(), Json::object().set("level", level)}; }

}  // namespace

TEST_CASE("a power cut at any byte of a write leaves the old settings or the new") {
  for (const int earlier_saves : {1, 2, 3}) {
    bool written = false;
    for (size_t cut = 0; !written; cut++) {
      FakePlatform flash;
      for (int level = 1; level <= earlier_saves; level++) {
        SettingsStore store(flash);
        store.load();
        REQUIRE(!store.save(with_level(level)));
      }
      SettingsStore store(flash);
      store.load();
      flash.power_fails_after = cut;
      written = !store.save(with_level(99));
      CHECK(SettingsStore(flash).load().config["level"].as_int() == (written ? 99 : earlier_saves));
    }
  }
}

TEST_CASE("a slot with a flipped bit is passed over") {
  FakePlatform flash;
  SettingsStore store(flash);
  store.save(with_level(1));
  store.save(with_level(2));
  flash.slots[1][flash.slots[1].size() - 3] ^= 1;
  CHECK(SettingsStore(flash).load().config["level"].as_int() == 1);
}

TEST_CASE("the stored format is a promise") {
  FakePlatform flash;
  SettingsStore(flash).save(with_level(1));
  // The checksums in this file are zlib's.
  CHECK(flash.slots[0] ==
        "55280839\n"
        R"({"version":1,"sequence":1,"password":"a password","config":{"level":1}})");
}

TEST_CASE("settings of a newer version keep the device locked, and only a reset replaces them") {
  FakePlatform flash;
  flash.slots[0] =
      "880757346\n"
      R"({"version":2,"sequence":7,"password":"from the future","config":{"level":1}})";
  SettingsStore store(flash);
  const Settings loaded = store.load();
  CHECK(loaded.password == "from the future");
  CHECK(!loaded.config.exists());
  CHECK(contains(store.save(with_level(2)).value_or(""), "newer firmware"));

  CHECK(!store.reset_to({}));
  CHECK(!contains(flash.slots[0] + flash.slots[1], "future"));
}
