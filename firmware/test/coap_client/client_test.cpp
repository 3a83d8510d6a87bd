#include "coap_client/client.h"

#include <utility>

#include "coap_client/collector.h"
#include "support.h"

using namespace esphome::coap_client;

namespace {

class FakeLink : public Link {
 public:
  void open(const std::string &) override { is_open = true; }
  void close() override { is_open = false; }
  bool is_ready() override { return true; }
  const char *fault() const override { return nullptr; }
  void send(const Outgoing &message) override { sent.push_back(message); }
  std::optional<Incoming> receive() override { return std::exchange(next, std::nullopt); }

  bool is_open{false};
  std::vector<Outgoing> sent;
  std::optional<Incoming> next;
};

/// A client with one link, whose handler notes each block or error.
struct Rig {
  bool send(const std::string &name, bool observe = false) {
    const auto on_block = [this](const std::string &sent_as, const Block &block) {
      heard += sent_as + ":" + block.data + block.error + " ";
      if (then) then();
      return true;
    };
    const bool is_taken = client.send({.name = name, .observe = observe, .on_block = on_block});
    pass(1);
    return is_taken;
  }

  void pass(uint32_t ms) { client.loop(now_ms += ms); }

  void answer(const std::string &payload, std::optional<uint32_t> observe = {}) {
    link.next = {.token = link.sent.back().token, .status = 205, .payload = payload, .observe = observe};
    pass(1);
  }

  FakeLink link;
  Client client{{&link}, {512, 2000}, 0};
  // The clock wraps in every test.
  uint32_t now_ms{UINT32_MAX - 100};
  std::string heard;
  std::function<void()> then;
};

}  // namespace

TEST_CASE_FIXTURE(Rig, "a request waits for a link and for its answer, but no longer than its timeouts") {
  send("a");
  send("b");
  pass(2000);
  CHECK(heard == "");
  pass(1);
  CHECK(heard == "b:every connection is in use ");
  pass(2000);
  CHECK(heard == "b:every connection is in use a:no answer in time ");
  CHECK_FALSE(link.is_open);
}

TEST_CASE_FIXTURE(Rig, "only a named request is kept, and only so many") {
  send("");
  answer("x");
  CHECK(heard == "1:x ");
  CHECK_FALSE(client.resume("1"));
  for (size_t i = 0; i < Client::MAX_REQUESTS; i++) CHECK(send("n" + std::to_string(i)));
  CHECK_FALSE(send("one more"));
  CHECK(send("n0"));
}

TEST_CASE_FIXTURE(Rig, "an unnamed observation survives a pause, but not a stop") {
  send("", true);
  answer("x", 1);
  CHECK(client.stop("1", true));
  CHECK(link.sent.back().observe == 1u);
  CHECK(client.resume("1"));
  pass(1);
  CHECK(link.sent.back().observe == 0u);
  CHECK(client.stop("1", false));
  CHECK_FALSE(client.resume("1"));
}

TEST_CASE_FIXTURE(Rig, "an observation skips old news, and registers again after Max-Age") {
  send("a", true);
  for (const uint32_t sequence : {5, 7, 6, 7}) answer(std::to_string(sequence), sequence);
  CHECK(heard == "a:5 a:7 ");
  pass(65'000);
  CHECK(link.sent.size() == 2);
  answer("restarted", 0);
  CHECK(heard == "a:5 a:7 a:restarted ");
}

TEST_CASE_FIXTURE(Rig, "a handler may remove, replace or resume its own request") {
  send("a", true);
  SUBCASE("remove") {
    then = [this] { client.remove("a"); };
    answer("x", 1);
    CHECK_FALSE(link.is_open);
  }
  SUBCASE("replace") {
    then = [this] { client.send({.name = "a", .method = Method::DELETE}); };
    answer("x", 1);
    pass(1);
    CHECK(link.sent.back().method == Method::DELETE);
  }
  SUBCASE("resume") {
    then = [this] { client.resume("a"); };
    pass(5000);
    pass(1);
    CHECK(link.sent.size() == 2);
  }
}

TEST_CASE("a reply that is not captured is counted, and a failure drops what was captured") {
  Collector counter({}, 10);
  CHECK_FALSE(counter.add({.status = 205, .data = "abcd", .is_last = false}, 20));
  const Response counted = counter.add({.status = 205, .data = "ef", .offset = 4}, 35).value();
  CHECK(counted.content_length == 6);
  CHECK(counted.duration_ms == 25);
  CHECK(counter.take_payload() == "");

  Collector buffer(16, 0);
  buffer.add({.status = 205, .data = "abcd", .is_last = false}, 0);
  CHECK(buffer.add({.error = "lost"}, 0).value().error == "lost");
  CHECK(buffer.take_payload() == "");
}
