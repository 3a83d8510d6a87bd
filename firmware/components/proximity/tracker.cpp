#include "tracker.h"

#include <algorithm>

namespace esphome::proximity {

namespace {

constexpr uint32_t FORGET_AFTER_MS = 10 * 60 * 1000;

}  // namespace

void Tracker::see(uint32_t now, const Sighting &sighting) {
  if (!this->settings_.admits(sighting.device))
    return;
  const auto known = std::ranges::find(this->stations_, sighting.device, &Station::mac);
  Station *station = known != this->stations_.end() ? &*known : nullptr;
  if (station == nullptr && sighting.rssi)
    station = this->admit_(now, sighting.device);
  if (station == nullptr || (sighting.sent && !sighting.rssi))
    return;

  Traffic &traffic = sighting.sent ? station->sent : station->received;
  traffic.frames++;
  traffic.bytes += sighting.size;
  if (!sighting.rssi)
    return;
  station->rssi = *sighting.rssi;
  if (station->presence.hear(now, station->rssi, this->settings_.threshold))
    this->listener_(Movement::ARRIVE, *station);
}

void Tracker::learn_ip(const Neighbour &neighbour) {
  for (Station &station : this->stations_) {
    if (station.mac == neighbour.mac) {
      station.ip = neighbour.ip;
    } else if (station.ip == neighbour.ip) {
      station.ip = 0;
    }
  }
}

void Tracker::expire(uint32_t now) {
  for (Station &station : this->stations_) {
    const bool filtered_out = station.presence.is_present() && !this->settings_.admits(station.mac);
    if (station.presence.expire(now, this->settings_.timeout_ms) || filtered_out)
      this->listener_(Movement::DEPART, station);
  }
  std::erase_if(this->stations_, [this, now](const Station &station) {
    return !this->settings_.admits(station.mac) ||
           (!station.presence.is_present() && now - station.presence.last_heard() > FORGET_AFTER_MS);
  });
}

std::vector<Station> Tracker::take_report(uint32_t now) {
  std::vector<Station> active;
  if (this->last_report_ && now - *this->last_report_ < this->settings_.report_interval_ms)
    return active;
  for (Station &station : this->stations_) {
    if (station.sent.frames == 0 && station.received.frames == 0)
      continue;
    active.push_back(station);
    station.sent = station.received = {};
    this->last_report_ = now;
  }
  return active;
}

const Station *Tracker::find(Mac mac) const {
  const auto found = std::ranges::find(this->stations_, mac, &Station::mac);
  return found == this->stations_.end() ? nullptr : &*found;
}

const Station *Tracker::nearest(const std::vector<MacPattern> &patterns) const {
  const Station *best = nullptr;
  for (const Station &station : this->stations_) {
    if (station.presence.is_present() && matches_any(patterns, station.mac) &&
        (best == nullptr || station.presence.smoothed() > best->presence.smoothed()))
      best = &station;
  }
  return best;
}

/// A full table gives up the absent device that has been silent longest, so a crowd cannot cause a false departure.
Station *Tracker::admit_(uint32_t now, Mac mac) {
  Station *slot = nullptr;
  if (this->stations_.size() < CAPACITY) {
    slot = &this->stations_.emplace_back();
  } else {
    const auto silence = [now](const Station &station) { return now - station.presence.last_heard(); };
    for (Station &station : this->stations_) {
      if (!station.presence.is_present() && station.mac != this->settings_.track &&
          (slot == nullptr || silence(station) > silence(*slot)))
        slot = &station;
    }
    if (slot == nullptr)
      return nullptr;
    *slot = {};
  }
  slot->mac = mac;
  return slot;
}

}  // namespace esphome::proximity
