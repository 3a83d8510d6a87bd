#pragma once

#include "esphome/core/defines.h"

#ifdef USE_HOST

#include "../mock_board/mock_board.h"
#include "capture_replay.h"

namespace esphome::proximity {

/// The radio of a host build. It plays the file named by ESPCTL_CAPTURE round and round, and any capture that is
/// posted to /board/radio as `{"capture":BASE64}` once. ESPCTL_BSSID chooses among a capture's networks.
class HostRadio : public CaptureReplay {
 public:
  explicit HostRadio(mock_board::MockBoard *board);

  void poll(uint32_t now, Tracker &tracker, bool resolve_ip) override;

 private:
  oxrs::Problem play_posted(oxrs::JsonView body);
  void play_file();

  const char *path_;
};

}  // namespace esphome::proximity

#endif
