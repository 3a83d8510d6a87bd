#include "fakes.h"

using namespace std::string_literals;

namespace {

struct Fan : Extension {
  std::string_view feature() const override { return "fan"; }
  Json state() const override { return Json::object().set("speed", speed); }
  std::string config_schema() const override { return R"({"limit":{"type":"integer"},"topic":{"type":"string"}})"; }
  std::string command_schema() const override { return R"({"speed":{"type":"integer"}})"; }
  Problem restart_veto() const override { return speed > 0 ? Problem("the fan runs") : Problem(); }
  std::vector<std::string> subscriptions() const override { return {topic + "/#"}; }
  void on_message(const MqttMessage &message) override { heard.emplace_back(message.topic); }

  void apply_config(JsonView config) override {
    limit = config["limit"].as_int(3);
    topic = config["topic"].as_string("fan");
  }

  Problem check_command(JsonView command) const override {
    return command["speed"].as_int() > limit ? Problem("too fast") : Problem();
  }

  Json run_command(JsonView command) override {
    speed = command["speed"].as_int();
    return state();
  }

  int speed{0};
  int limit{0};
  std::string topic;
  std::vector<std::string> heard;
};

struct Board {
  explicit Board(const std::array<std::string, 2> &slots = {}, bool safe_mode = false) {
    platform.slots = slots;
    if (!safe_mode) device.add_extension(&fan);
    device.load();
    if (!safe_mode) device.start();
  }

  HttpResponse request(const std::string &method, const std::string &path, const std::string &body = "") {
    const HttpRequest request{method, path, query, headers, body};
    const HttpHandler::Admission admission = api.admit(request, body.size());
    const auto *early = std::get_if<HttpResponse>(&admission);
    return early != nullptr ? *early : api.handle(request);
  }

  int post(const std::string &path, const std::string &body = "") { return request("POST", path, body).status; }

  void connect() {
    REQUIRE(post("/api/mqtt", R"({"broker":"b","topicPrefix":"home","topicSuffix":"hall"})") == 204);
    platform.broker.incoming = "\x20\x02\x00\x00"s;
    device.poll_broker(START);
  }

  void deliver(const std::string &topic, const std::string &payload, bool retained = false) {
    platform.broker.outgoing.clear();
    platform.broker.incoming = mqtt::publish_packet(topic, payload, retained);
    device.poll_broker(START);
  }

  FakePlatform platform;
  Fan fan;
  Device device{platform};
  RestApi api{device, platform};
  std::string query;
  HttpHeaders headers;
};

}  // namespace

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
