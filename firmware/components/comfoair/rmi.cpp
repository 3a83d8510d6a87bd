#include "rmi.h"

#include <algorithm>

namespace esphome::comfoair {

namespace {

constexpr uint32_t RMI_MARK = 0x1F000000;
constexpr uint32_t REQUEST_BIT = 1 << 16;
constexpr uint32_t ERROR_BIT = 1 << 15;
constexpr uint32_t MULTI_BIT = 1 << 14;
constexpr uint32_t UNUSED_BITS = 3 << 12;
constexpr uint8_t LAST_PIECE = 0x80;
constexpr size_t FRAME_BYTES = 8;
constexpr size_t PIECE_BYTES = FRAME_BYTES - 1;
constexpr uint8_t SEQUENCE_MASK = 3;

uint32_t rmi_id(uint8_t sequence, uint8_t to, uint8_t from) {
  return RMI_MARK | static_cast<uint32_t>(sequence) << 17 | static_cast<uint32_t>(to) << 6 | from;
}

}  // namespace

std::vector<Frame> rmi_frames(const Bytes &message, uint8_t node, uint8_t sequence) {
  const uint32_t id = rmi_id(sequence, UNIT_NODE, node) | REQUEST_BIT;
  if (message.size() <= FRAME_BYTES) return {{id, false, message}};

  std::vector<Frame> frames;
  for (size_t start = 0; start < message.size(); start += PIECE_BYTES) {
    const size_t end = std::min(start + PIECE_BYTES, message.size());
    Bytes data(message.begin() + start, message.begin() + end);
    data.insert(data.begin(), static_cast<uint8_t>(frames.size() | (end == message.size() ? LAST_PIECE : 0)));
    frames.push_back({id | MULTI_BIT, false, data});
  }
  return frames;
}

std::vector<Frame> RmiChannel::request(const Bytes &message, uint8_t node) {
  node_ = node;
  sequence_ = (sequence_ + 1) & SEQUENCE_MASK;
  awaiting_ = true;
  next_piece_ = 0;
  pieces_.clear();
  return rmi_frames(message, node, sequence_);
}

std::optional<RmiReply> RmiChannel::accept(const Frame &frame) {
  const uint32_t address = frame.id & ~(ERROR_BIT | MULTI_BIT | UNUSED_BITS);
  if (!awaiting_ || frame.remote || address != rmi_id(sequence_, node_, UNIT_NODE)) return std::nullopt;

  if (frame.id & MULTI_BIT) {
    // After a lost piece the reply never completes, which the caller sees as no answer.
    if (frame.data.empty() || (frame.data[0] & ~LAST_PIECE) != next_piece_) return std::nullopt;
    next_piece_++;
    pieces_.insert(pieces_.end(), frame.data.begin() + 1, frame.data.end());
    if (!(frame.data[0] & LAST_PIECE)) return std::nullopt;
  } else {
    pieces_ = frame.data;
  }
  awaiting_ = false;
  return RmiReply{(frame.id & ERROR_BIT) != 0, pieces_};
}

}  // namespace esphome::comfoair
