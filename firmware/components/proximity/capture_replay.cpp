#include "capture_replay.h"

#include "radiotap.h"

namespace esphome::proximity {

namespace {

/// A dense capture must not stall the main loop.
constexpr int MAX_PACKETS_PER_POLL = 1000;

}  // namespace

void CaptureReplay::play(Source source) {
  source_ = std::move(source);
  reader_ = {};
  pending_.reset();
  start_.reset();
  problem_ = nullptr;
}

void CaptureReplay::poll(uint32_t now, Tracker &tracker, bool resolve_ip) {
  for (int count = 0; count < MAX_PACKETS_PER_POLL && is_playing(); count++) {
    if (!pending_) pending_ = read_packet();
    if (!pending_) return;
    if (!start_) start_ = Start{now, pending_->time_us};
    if (pending_->time_us > start_->time_us + uint64_t{now - start_->now} * 1000) return;
    hear(now, *pending_, tracker, resolve_ip);
    pending_.reset();
  }
}

std::optional<Packet> CaptureReplay::read_packet() {
  while (true) {
    if (auto packet = reader_.next()) return packet;
    const std::vector<uint8_t> piece = reader_.error() == nullptr ? source_() : std::vector<uint8_t>();
    if (piece.empty()) break;
    reader_.feed(piece);
  }
  problem_ = reader_.error() == nullptr && reader_.is_cut() ? "the capture is cut short" : reader_.error();
  source_ = nullptr;
  return std::nullopt;
}

void CaptureReplay::hear(uint32_t now, const Packet &packet, Tracker &tracker, bool resolve_ip) {
  const auto heard = parse_radiotap(packet.bytes);
  const auto frame = heard ? parse_frame(heard->frame) : std::nullopt;
  if (!frame) return;
  if (bssid_ == 0 && (frame->to_access_point || frame->from_access_point))
    bssid_ = frame->to_access_point ? frame->receiver : frame->transmitter;

  const size_t unstored = std::max<size_t>(packet.original_size, packet.bytes.size()) - packet.bytes.size();
  const auto sighting = sighting_on(bssid_, *frame, heard->rssi, static_cast<uint32_t>(heard->frame.size() + unstored));
  if (!sighting) return;
  tracker.see(now, *sighting);
  if (const auto neighbour = resolve_ip ? parse_arp_sender(heard->frame) : std::nullopt) tracker.learn_ip(*neighbour);
}

}  // namespace esphome::proximity
