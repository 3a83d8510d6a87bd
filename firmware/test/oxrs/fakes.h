#pragma once

#include <algorithm>
#include <array>

#include "oxrs/rest_api.h"
#include "support.h"

using namespace esphome::oxrs;

/// Both directions of a connection, which a test holds on to while the code under test owns the stream.
struct Wire {
  std::string incoming;
  std::string outgoing;
  size_t bytes_per_call{SIZE_MAX};
  bool hung_up{false};
  bool congested{false};
  int opened{0};
};

class FakeStream : public ClientStream {
 public:
  explicit FakeStream(Wire &wire) : wire_(wire) {}

  void open(const std::string &, uint16_t) override { wire_.opened++; }
  void close() override {}

  int read(char *buffer, size_t size) override {
    if (wire_.incoming.empty()) return wire_.hung_up ? CLOSED : 0;
    const size_t count = wire_.incoming.copy(buffer, std::min(size, wire_.bytes_per_call));
    wire_.incoming.erase(0, count);
    return static_cast<int>(count);
  }

  int write(std::string_view bytes) override {
    bytes = bytes.substr(0, wire_.congested ? 0 : wire_.bytes_per_call);
    wire_.outgoing += bytes;
    return static_cast<int>(bytes.size());
  }

 private:
  Wire &wire_;
};

class FakePlatform : public Platform {
 public:
  std::string read_slot(int slot) override { return slots[slot]; }

  bool write_slot(int slot, std::string_view bytes) override {
    slots[slot] = bytes.substr(0, power_fails_after);
    return power_fails_after >= bytes.size();
  }

  Json describe() const override {
    return Json::parse(R"({"firmware":{"shortName":"test"},"network":{"mac":"94:B9:7E:F1:D2:5B"},"espctl":{}})");
  }

  ClientStream &broker_stream() override { return stream_; }
  void warn(const std::string &message) override { warnings.push_back(message); }
  void guard_doors(const std::string &password) override { door_password = password; }
  HttpHandler::Admission begin_update(size_t) override { return HttpResponse{}; }
  void forget_wifi() override { actions += "wifi "; }
  void forget_everything() override { actions += "everything "; }
  void restart_soon() override { actions += "restart"; }

  std::array<std::string, COUNT> slots;
  size_t power_fails_after{SIZE_MAX};
  Wire broker;
  std::vector<std::string> warnings;
  std::string door_password;
  std::string actions;

 private:
  FakeStream stream_{broker};
};

/// A time just before `millis()` wraps, so that every wait in a test crosses it.
constexpr uint32_t START = UINT32_MAX - 100;

inline bool contains(std::string_view text, std::string_view part) { return text.find(part) != std::string_view::npos; }
