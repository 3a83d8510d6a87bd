#include <random>

#include "fakes.h"

using namespace std::string_literals;
using mqtt::Client;

namespace {

const std::string CONNACK = "\x20\x02\x00\x00"s;

struct Session : Client::Listener {
  Session() { client.use_broker("broker", 1883, {"id", "user", "secret", "will", "gone"}); }

  void on_connected() override {}
  void on_message(const MqttMessage &message) override { payloads.emplace_back(message.payload); }

  void receive(const std::string &bytes, uint32_t now = START) {
    wire.incoming += bytes;
    do {
      client.poll(now);
    } while (!wire.incoming.empty() && client.failure().empty());
  }

  Wire wire;
  FakeStream stream{wire};
  Client client{stream, *this};
  std::vector<std::string> payloads;
};

}  // namespace

TEST_CASE("filters match as MQTT 3.1.1 says") {
  CHECK(mqtt::topic_matches("sport/#", "sport"));
  CHECK(mqtt::topic_matches("sport/#", "sport/a/b"));
  CHECK(mqtt::topic_matches("sport/+", "sport/"));
  CHECK(mqtt::topic_matches("+/+", "/finance"));
  CHECK(!mqtt::topic_matches("sport/+", "sport"));
  CHECK(!mqtt::topic_matches("sport/+", "sport/a/b"));
  CHECK(!mqtt::topic_matches("+", "/finance"));
  CHECK(!mqtt::topic_matches("sport", "sports"));
}

TEST_CASE("an oversized message is skipped and the next one arrives, however the bytes are cut up") {
  for (const size_t piece : {1, 3, 512}) {
    Session session;
    session.wire.bytes_per_call = piece;
    session.receive(CONNACK + mqtt::publish_packet("t", std::string(20000, 'x'), false) +
                    mqtt::publish_packet("t", std::string(200, 'y'), false));
    CHECK(session.payloads == std::vector{std::string(200, 'y')});
  }
}

TEST_CASE("what is not MQTT ends the session with a reason") {
  for (const std::string &bytes :
       {"\x30\x00"s, CONNACK + "\x30\xff\xff\xff\xff\xff", CONNACK + "\x30\x03\xff\xff!", CONNACK + "\x30\x01!"}) {
    Session session;
    session.receive(bytes);
    CHECK(session.client.failure() == "the broker does not speak MQTT 3.1.1");
    CHECK(!session.client.is_connected());
  }
}

TEST_CASE("a refused login is reported") {
  Session session;
  session.receive("\x20\x02\x00\x05"s);
  CHECK(session.client.failure() == "the broker refused the login");
}

TEST_CASE("attempts on a dead broker grow apart, up to a limit") {
  Session session;
  session.wire.hung_up = true;
  std::vector<uint32_t> attempts;
  for (uint32_t elapsed = 0; elapsed < 100000; elapsed += 250) {
    session.client.poll(START + elapsed);
    if (session.wire.opened > static_cast<int>(attempts.size())) attempts.push_back(elapsed);
  }
  CHECK(attempts == std::vector<uint32_t>{0, 250, 750, 1750, 3750, 7750, 15750, 31750, 61750, 91750});
}

TEST_CASE("a silent broker is pinged and then given up") {
  Session session;
  session.receive(CONNACK);
  session.wire.outgoing.clear();
  session.client.poll(START + 7500);
  CHECK(session.wire.outgoing == "\xc0\x00"s);
  session.client.poll(START + 22500);
  CHECK(session.client.is_connected());
  session.client.poll(START + 22501);
  CHECK(session.client.failure() == "the broker does not answer");
}

TEST_CASE("a broker that never answers the connect is given up") {
  Session session;
  session.client.poll(START);
  session.client.poll(START + Client::CONNECT_TIMEOUT_MS + 1);
  CHECK(session.client.failure() == "the broker does not answer");
}

TEST_CASE("a broker that does not read costs a bounded queue") {
  Session session;
  session.receive(CONNACK);
  session.wire.congested = true;
  int queued = 0;
  for (int i = 0; i < 100; i++) queued += session.client.publish("t", std::string(1000, 'x'), false);
  CHECK(queued == 24);
}

TEST_CASE("random bytes from a broker leave the client able to connect") {
  std::mt19937 random(2);
  for (int round = 0; round < 300; round++) {
    std::string noise(200, 0);
    for (char &byte : noise) byte = static_cast<char>(random() % 64);
    Session session;
    session.receive(CONNACK + noise);
    session.client.poll(START + 60000);
    session.wire.incoming.clear();
    session.receive(CONNACK, START + 120000);
    CHECK(session.client.is_connected());
  }
}
