#include "host_radio.h"

#ifdef USE_HOST

#include <cstdlib>
#include <fstream>
#include <memory>

#include "esphome/core/helpers.h"
#include "esphome/core/log.h"

namespace esphome::proximity {

static const char *const TAG = "proximity";
static constexpr size_t PIECE_SIZE = 65536;

HostRadio::HostRadio(mock_board::MockBoard *board) : path_(std::getenv("ESPCTL_CAPTURE")) {
  const char *bssid = std::getenv("ESPCTL_BSSID");
  if (const auto pattern = parse_mac_pattern(bssid == nullptr ? "" : bssid)) set_bssid(pattern->value);
  board->on_write("radio", [this](oxrs::JsonView body) { return play_posted(body); });
  board->on_read("radio", [this] {
    return oxrs::Json::object().set("playing", is_playing()).set("problem", problem() ? problem() : oxrs::Json());
  });
}

void HostRadio::poll(uint32_t now, Tracker &tracker, bool resolve_ip) {
  if (!is_playing() && path_ != nullptr) play_file();
  if (!is_playing()) return;
  CaptureReplay::poll(now, tracker, resolve_ip);
  if (problem() != nullptr) {
    ESP_LOGW(TAG, "Replay ended: %s", problem());
    path_ = nullptr;
  }
}

oxrs::Problem HostRadio::play_posted(oxrs::JsonView body) {
  std::vector<uint8_t> bytes = base64_decode(std::string(body["capture"].as_string()));
  if (bytes.empty()) return "capture must be a pcap or pcapng file in base64";
  play([bytes = std::move(bytes)]() mutable { return std::exchange(bytes, {}); });
  return {};
}

void HostRadio::play_file() {
  auto file = std::make_shared<std::ifstream>(path_, std::ios::binary);
  if (!*file) {
    ESP_LOGE(TAG, "ESPCTL_CAPTURE: cannot open %s", path_);
    path_ = nullptr;
    return;
  }
  play([file] {
    std::vector<uint8_t> piece(PIECE_SIZE);
    file->read(reinterpret_cast<char *>(piece.data()), PIECE_SIZE);
    piece.resize(file->gcount());
    return piece;
  });
}

}  // namespace esphome::proximity

#endif
