#include <random>

#include "fakes.h"

namespace {

struct Image {
  std::string bytes;
  bool finished{false};
};

class ImageSink : public Upload {
 public:
  explicit ImageSink(Image &image) : image_(image) {}

  Problem write(std::string_view bytes) override {
    image_.bytes += bytes;
    return contains(bytes, "bad") ? Problem("wrong magic") : Problem();
  }

  Problem finish() override {
    image_.finished = true;
    return {};
  }

 private:
  Image &image_;
};

/// Echoes a body, and takes an upload at /upload.
struct Exchange : HttpHandler {
  Admission admit(const HttpRequest &head, size_t) override {
    if (head.path == "/upload") return std::unique_ptr<Upload>(new ImageSink(image));
    return ReadBody{};
  }

  HttpResponse handle(const HttpRequest &request) override {
    handled++;
    return {200, request.body + std::string(request.parameter("b")) + std::string(request.header("x-y"))};
  }

  void send(const std::string &bytes, uint32_t now = START) {
    wire.incoming += bytes;
    for (int i = 0; i < 500 && !connection.is_finished(); i++) connection.poll(now);
  }

  std::string status() const { return wire.outgoing.substr(std::min<size_t>(9, wire.outgoing.size()), 3); }

  Wire wire;
  Image image;
  int handled{0};
  HttpConnection connection{std::make_unique<FakeStream>(wire), *this, START};
};

std::string post(const std::string &path, size_t length) {
  return "POST " + path + " HTTP/1.1\r\nContent-Length: " + std::to_string(length) + "\r\n\r\n";
}

}  // namespace

TEST_CASE("a request is answered once however it is cut up") {
  for (const size_t piece : {1, 2, 7, 1024}) {
    Exchange exchange;
    exchange.wire.bytes_per_call = piece;
    exchange.send("POST /x?a=1&b=2 HTTP/1.1\r\nCONTENT-length: 4\r\nX-Y:  z \r\n\r\nbodyGET / HTTP/1.1\r\n\r\n");
    CHECK(exchange.wire.outgoing.ends_with("Content-Length: 6\r\n\r\nbody2z"));
    CHECK(exchange.handled == 1);
    CHECK(exchange.connection.is_finished());
  }
}

TEST_CASE("a broken or oversized request gets its own status and reaches no handler") {
  const std::pair<std::string, const char *> cases[] = {
      {"\r\n\r\n", "400"},
      {"GET nowhere HTTP/1.1\r\n\r\n", "400"},
      {"GET / HTTP/1.1\r\nno colon\r\n\r\n", "400"},
      {"POST / HTTP/1.1\r\nContent-Length: -1\r\n\r\n", "400"},
      {"POST / HTTP/1.1\r\nContent-Length: 99999999999999999999\r\n\r\n", "400"},
      {"POST / HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n", "411"},
      {post("/", HttpConnection::MAX_BODY + 1), "413"},
      {"GET /" + std::string(100000, 'a'), "431"},
  };
  for (const auto &[request, status] : cases) {
    Exchange exchange;
    exchange.send(request);
    CHECK(exchange.status() == status);
    CHECK(exchange.handled == 0);
  }
}

TEST_CASE("a refused body is read to its end, so that the client gets to see the refusal") {
  Exchange exchange;
  exchange.send(post("/", 20000) + std::string(19999, 'x'));
  CHECK(!exchange.connection.is_finished());
  exchange.send("x");
  CHECK(exchange.connection.is_finished());
}

TEST_CASE("one poll takes a bounded amount from a flood") {
  Exchange exchange;
  exchange.wire.incoming = post("/upload", 1000000) + std::string(1000000, 'x');
  exchange.connection.poll(START);
  CHECK(exchange.image.bytes.size() <= 16384);
}

TEST_CASE("a trickling client runs out of time") {
  Exchange exchange;
  exchange.send(post("/", 100));
  CHECK(!exchange.connection.is_idle(START + 500));
  exchange.send("x", START + HttpConnection::TIMEOUT_MS);
  CHECK(exchange.connection.is_idle(START + HttpConnection::TIMEOUT_MS));
  CHECK(exchange.status() == "");
  exchange.send("x", START + HttpConnection::TIMEOUT_MS + 1);
  CHECK(exchange.status() == "408");
  CHECK(exchange.connection.is_finished());
}

TEST_CASE("a client that has sent no request soon gives way to another, and an upload never does") {
  for (const char *sent : {"", "GET /api/ad"}) {
    Exchange exchange;
    exchange.send(sent);
    CHECK(!exchange.connection.is_idle(START + 50));
    CHECK(exchange.connection.is_idle(START + 101));
  }
  Exchange exchange;
  exchange.send(post("/upload", 6));
  CHECK(!exchange.connection.is_idle(START + 60000));
}

TEST_CASE("a client that never reads is dropped") {
  Exchange exchange;
  exchange.wire.congested = true;
  exchange.send(post("/", 0));
  CHECK(!exchange.connection.is_finished());
  exchange.send("", START + HttpConnection::TIMEOUT_MS + 1);
  CHECK(exchange.connection.is_finished());
}

TEST_CASE("an upload") {
  Exchange exchange;
  exchange.send(post("/upload", 6) + "ab");

  SUBCASE("may be slow as long as it moves") {
    exchange.send("", START + 100000);
    exchange.send("cd", START + 100000);
    exchange.send("", START + 200000);
    exchange.send("ef", START + 200000);
    CHECK(exchange.image.bytes == "abcdef");
    CHECK(exchange.status() == "204");
  }
  SUBCASE("ends when the client has vanished") {
    exchange.send("", START + HttpConnection::UPLOAD_TIMEOUT_MS + 1);
    CHECK(exchange.status() == "408");
    CHECK(!exchange.image.finished);
  }
  SUBCASE("is not installed when it is cut short") {
    exchange.wire.hung_up = true;
    exchange.send("cd");
    CHECK(exchange.connection.is_finished());
    CHECK(!exchange.image.finished);
  }
  SUBCASE("stops at a failed write") {
    exchange.send("bad!");
    CHECK(exchange.wire.outgoing.ends_with(R"({"error":"wrong magic"})"));
    CHECK(!exchange.image.finished);
  }
}

TEST_CASE("a client that asks leave to send its body gets it") {
  Exchange exchange;
  exchange.send("POST / HTTP/1.1\r\nExpect: 100-continue\r\nContent-Length: 1\r\n\r\n");
  CHECK(exchange.wire.outgoing == "HTTP/1.1 100 Continue\r\n\r\n");
}

TEST_CASE("mutated requests always end") {
  std::mt19937 random(1);
  for (int round = 0; round < 500; round++) {
    std::string request = post("/x?a=1&b", 4) + "body";
    for (int i = 0; i < 3; i++) request[random() % request.size()] = static_cast<char>(random());
    Exchange exchange;
    exchange.wire.hung_up = true;
    exchange.send(request);
    CHECK(exchange.connection.is_finished());
  }
}
