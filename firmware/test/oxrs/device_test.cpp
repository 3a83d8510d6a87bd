#include "board.h"

TEST_CASE("a refused or unwritable config changes nothing") {
  Board board;
  CHECK(board.request("GET", "/api/config").status == 204);
  CHECK(board.post("/api/config", R"({"limit":5})") == 204);
  CHECK(board.request("POST", "/api/config", R"({"limit":6,"limt":1})").body ==
        R"({"error":"limt is not a known key"})");
  board.platform.power_fails_after = 10;
  CHECK(board.post("/api/config", R"({"limit":7})") == 500);
  CHECK(board.fan.limit == 5);
  CHECK(board.request("GET", "/api/config").body == R"({"limit":5})");
  CHECK(Board(board.platform.slots).fan.limit == 5);
}

TEST_CASE("a stored key that this firmware lacks is left out, and the rest applies") {
  FakePlatform flash;
  SettingsStore(flash).save({"", Json(), Json::parse(R"({"strip":1,"limit":9})")});
  Board board(flash.slots);
  CHECK(board.fan.limit == 9);
  CHECK(board.request("GET", "/api/config").body == R"({"limit":9})");
  CHECK(board.platform.warnings == std::vector{"Left out stored config: strip is not a known key"s});
}

TEST_CASE("a command gets 204 as on stock firmware, or its result when asked") {
  Board board;
  CHECK(board.post("/api/command", R"({"speed":1})") == 204);
  board.headers = {{"prefer", "return=representation"}};
  CHECK(board.request("POST", "/api/command", R"({"speed":2})").body == R"({"fan":{"speed":2}})");
  CHECK(board.request("POST", "/api/command", R"({"speed":4})").body == R"({"error":"too fast"})");
  CHECK(board.request("GET", "/api/state").body == R"({"fan":{"speed":2}})");
}

TEST_CASE("a veto stops every restart, reset and update, unless it is forced") {
  for (const char *path :
       {"/api/restart", "/api/resetWifi", "/api/resetConfig", "/api/factoryReset", "/api/ota", "/api/command"}) {
    Board board;
    board.fan.speed = 1;
    CHECK(board.request("POST", path, R"({"restart":true})").body == R"({"error":"the fan runs"})");
    CHECK(board.platform.actions.empty());
    board.query = "force=true";
    CHECK(board.post(path, R"({"restart":true,"force":true})") == 204);
  }
}

TEST_CASE("each reset forgets its own part") {
  const std::tuple<const char *, const char *, int, bool> cases[] = {
      {"/api/restart", "restart", 5, true},
      {"/api/resetWifi", "wifi restart", 5, true},
      {"/api/resetConfig", "restart", 3, true},
      {"/api/factoryReset", "everything restart", 3, false},
  };
  for (const auto &[path, actions, limit, locked] : cases) {
    Board board;
    board.post("/api/config", R"({"limit":5})");
    board.post("/api/password", R"({"password":"open sesame"})");
    board.headers = {{"authorization", "Basic QWxhZGRpbjpvcGVuIHNlc2FtZQ=="}};
    CHECK(board.post(path) == 204);
    CHECK(board.platform.actions == actions);
    const Board rebooted(board.platform.slots);
    CHECK(rebooted.fan.limit == limit);
    CHECK(rebooted.device.is_locked() == locked);
  }
}

TEST_CASE("a password guards every route, in safe mode too") {
  Board first;
  first.post("/api/config", R"({"limit":5})");
  CHECK(first.post("/api/password", R"({"password":"short"})") == 400);
  CHECK(first.post("/api/password", R"({"password":"open sesame"})") == 204);

  for (const bool safe_mode : {false, true}) {
    Board board(first.platform.slots, safe_mode);
    CHECK(board.platform.door_password == "open sesame");
    // The last is the password twice over.
    for (const char *login : {"", "Basic", "Basic !!", "Basic YTpvcGVu", "Basic YTpvcGVuIHNlc2FtZW9wZW4gc2VzYW1l"}) {
      board.headers = {{"authorization", login}};
      CHECK(board.request("GET", "/api/adopt").status == 401);
      CHECK(board.post("/api/ota", "image") == 401);
    }
    CHECK(board.request("OPTIONS", "/api/adopt").status == 204);
    board.headers = {{"authorization", "basic QWxhZGRpbjpvcGVuIHNlc2FtZQ=="}};
    CHECK(board.post("/api/password", R"({"password":""})") == 204);
    CHECK(Board(board.platform.slots).fan.limit == 5);
  }
}

TEST_CASE("any web page may use the stock routes, but cannot allow itself") {
  Board board;
  REQUIRE(board.post("/api/config", R"({"allowedOrigins":["http://a"]})") == 204);
  board.headers = {{"origin", "null"}};
  CHECK(board.post("/api/config", R"({"allowedOrigins":["http://a"],"limit":5})") == 204);
  CHECK(board.post("/api/config", R"({"allowedOrigins":["http://a","null"]})") == 403);
  CHECK(board.post("/api/ota", "image") == 403);
  CHECK(board.post("/api/restart", "") == 204);
}

TEST_CASE("a web page replaces neither firmware nor password until its origin is allowed") {
  for (const char *path : {"/api/ota", "/api/password"}) {
    CAPTURE(path);
    Board board;
    REQUIRE(board.post("/api/config", R"({"allowedOrigins":["http://Localhost:8000"]})") == 204);
    for (const char *origin : {"https://example.com", "null", "http://localhost:80001", "http://localhost"}) {
      board.headers = {{"origin", origin}};
      CHECK(board.post(path, "{}") == 403);
      CHECK(board.request("GET", "/api/adopt").status == 200);
    }
    Board in_safe_mode(board.platform.slots, true);
    board.headers = in_safe_mode.headers = {{"origin", "http://localhost:8000"}};
    CHECK(board.post(path, "{}") != 403);
    CHECK(in_safe_mode.post("/api/ota", "image") == 204);
  }
}

TEST_CASE("an origin is allowed only by the stored config, and only in a form that a browser sends") {
  Board board;
  for (const std::string bad : {"*", "localhost:8000", "http://localhost:8000/", "http://", "http://*.example.com"}) {
    CHECK(board.post("/api/config", R"({"allowedOrigins":[")" + bad + R"("]})") == 400);
  }
  board.connect();
  board.deliver("home/conf/f1d25b/hall", R"({"allowedOrigins":["null"]})");
  board.headers = {{"origin", "null"}};
  CHECK(board.post("/api/ota", "image") == 403);
}

TEST_CASE("the adopt payload shows a veto while it lasts") {
  Board board;
  CHECK(!contains(board.request("GET", "/api/adopt").body, "restartVeto"));
  board.fan.speed = 1;
  CHECK(Json::parse(board.request("GET", "/api/adopt").body)["espctl"]["restartVeto"].as_string() == "the fan runs");
}

TEST_CASE("broker settings are checked, and their password is never shown") {
  Board board;
  CHECK(board.request("GET", "/api/mqtt").body == R"({"clientId":"f1d25b","connected":false})");
  for (const char *bad : {R"({"broker":"mqtt://b"})", R"({"port":"x"})", R"({"port":65536})", R"({"clientId":"a/#"})",
                          R"({"broker":7})", R"({"host":"b"})", "[]", ""}) {
    CHECK_MESSAGE(board.post("/api/mqtt", bad) == 400, bad);
  }
  CHECK(board.post("/api/mqtt", R"({"broker":"b","port":"1884","password":"secret","connected":true})") == 204);
  CHECK(board.request("GET", "/api/mqtt").body ==
        R"({"broker":"b","port":"1884","clientId":"f1d25b","connected":false})");
}

TEST_CASE("over MQTT") {
  Board board;
  board.post("/api/config", R"({"limit":5})");
  board.connect();
  const std::string &sent = board.platform.broker.outgoing;
  CHECK(contains(sent, mqtt::publish_packet("home/stat/f1d25b/hall/lwt", R"({"online":true})", true)));

  SUBCASE("a command is answered under its id") {
    board.deliver("home/cmnd/f1d25b/hall", R"({"speed":2,"requestId":"r"})");
    CHECK(sent == mqtt::publish_packet("home/stat/f1d25b/hall/result",
                                       R"({"requestId":"r","ok":true,"result":{"fan":{"speed":2}}})", false));
  }
  SUBCASE("a retained command is not obeyed") {
    board.deliver("home/cmnd/f1d25b/hall", R"({"speed":2})", true);
    CHECK(board.fan.speed == 0);
  }
  SUBCASE("config is merged, moves the subscriptions, and is not stored") {
    board.deliver("home/conf/f1d25b/hall", R"({"topic":"vent"})", true);
    board.deliver("fan/a", "");
    board.deliver("vent/a", "");
    CHECK(board.fan.heard == std::vector{"vent/a"s});
    CHECK(board.fan.limit == 5);
    CHECK(Board(board.platform.slots).fan.topic == "fan");
  }
  SUBCASE("bad config is refused in the log") {
    board.deliver("home/conf/f1d25b/hall", R"({"limit":null})");
    CHECK(board.fan.limit == 5);
    CHECK(board.platform.warnings == std::vector{R"(Refused config: limit must be of type "integer")"s});
  }
}
