#include <doctest/doctest.h>

#include <algorithm>
#include <random>

#include "frames.h"
#include "proximity/arp_sweep.h"
#include "proximity/capture_reader.h"
#include "proximity/radiotap.h"

using namespace esphome::proximity;
using namespace proximity_test;

namespace {

std::optional<Sighting> sighting_of(const Buffer &bytes) {
  const auto frame = parse_frame(bytes);
  return frame ? sighting_on(ROUTER, *frame, -30, 100) : std::nullopt;
}

std::string error_of(const Buffer &capture) {
  CaptureReader reader;
  reader.feed(capture);
  while (reader.next()) {
  }
  return reader.error() == nullptr ? "" : reader.error();
}

}  // namespace

TEST_CASE("a MAC is read in any usual spelling, and six digits are an OUI") {
  for (const char *text : {"06:AA:BB:CC:DD:EE", "06-aa-bb-cc-dd-ee", "06aa.bbcc.ddee", "06AABBCCDDEE"})
    CHECK(format_mac(parse_mac_pattern(text)->value) == "06:AA:BB:CC:DD:EE");
  CHECK(parse_mac_pattern("d8:f1:5b")->matches(SONOFF));
  CHECK_FALSE(parse_mac_pattern("d8:f1:5b")->matches(PHONE));
  for (const char *text : {"", "06:AA", "06:AA:BB:CC:DD:EG", "0x1234"}) CHECK_FALSE(parse_mac_pattern(text));
}

TEST_CASE("a signal is credited to the frame's sender, never to its receiver") {
  CHECK(sighting_of(sent_by(PHONE))->rssi == -30);
  const auto received = sighting_of(sent_to(PHONE));
  CHECK(received->device == PHONE);
  CHECK_FALSE(received->sent);
  CHECK_FALSE(received->rssi);
}

TEST_CASE("passers-by, neighbours, the router and broadcasts leave no trace") {
  CHECK_FALSE(sighting_of(header(0x40, 0, 0xFFFFFFFFFFFF, PHONE)));   // probe request
  CHECK_FALSE(sighting_of(header(0xB0, 0, ROUTER, PHONE)));           // authentication
  CHECK_FALSE(sighting_of(header(0xB4, 0, ROUTER, PHONE)));           // RTS
  CHECK_FALSE(sighting_of(header(0x80, 0, 0xFFFFFFFFFFFF, ROUTER)));  // beacon
  CHECK_FALSE(sighting_of(sent_by(PHONE, ROUTER + 1)));
  CHECK_FALSE(sighting_of(sent_to(0xFFFFFFFFFFFF)));
}

TEST_CASE("a frame without a trustworthy transmitter is dropped") {
  CHECK_FALSE(parse_frame(header(0xD4, 0, ROUTER, PHONE)));                                      // ACK
  CHECK_FALSE(parse_frame(header(0x0A, 1, ROUTER, PHONE)));                                      // version 2
  CHECK_FALSE(parse_frame(header(0x0C, 1, ROUTER, PHONE)));                                      // type 3
  CHECK_FALSE(parse_radiotap(Buffer{0, 0, 10, 0, 0x22, 0, 0, 0, 0x50, 0xD0} + sent_by(PHONE)));  // bad checksum
}

TEST_CASE("radiotap fields are aligned from the start of the header, after every presence word") {
  const Buffer packet = Buffer{0, 0, 25, 0} + words({0x80000021, 0, 0}) + Buffer(8) + Buffer{0xC4} + sent_by(PHONE);
  CHECK(parse_radiotap(packet)->rssi == -60);
  CHECK_FALSE(parse_radiotap(radiotap(0, sent_by(PHONE)))->rssi);
}

TEST_CASE("a capture fed a byte at a time gives its packet, and is cut until then") {
  const Buffer packet = radiotap(-50, sent_by(PHONE));
  for (const Buffer &capture : {pcap_header() + pcap_record(1500, packet), pcapng_of(packet)}) {
    CaptureReader reader;
    for (size_t i = 0; i + 1 < capture.size(); i++) {
      reader.feed(Bytes(&capture[i], 1));
      REQUIRE_FALSE(reader.next());
    }
    CHECK(reader.is_cut());
    reader.feed(Bytes(&capture.back(), 1));
    const auto read = reader.next();
    REQUIRE(read);
    CHECK(read->time_us == 1500000);
    CHECK(std::ranges::equal(read->bytes, packet));
    CHECK_FALSE(reader.is_cut());
  }
}

TEST_CASE("a capture without signal strength is refused with the reason") {
  CHECK(error_of(pcap_header(1)).find("Ethernet") != std::string::npos);
  CHECK(error_of(pcapng_of(Buffer(20), 1)).find("Ethernet") != std::string::npos);
  CHECK(error_of(pcap_header(105)).find("no radiotap") != std::string::npos);
  CHECK(error_of(Buffer(40, 'x')).find("not a pcap") != std::string::npos);
}

TEST_CASE("no damage to a capture makes a parser read past its input") {
  const Buffer packet = radiotap(-50, arp_from(PHONE, 0x7F000001));
  const Buffer originals[] = {pcap_header() + pcap_record(0, packet) + pcap_record(1, packet), pcapng_of(packet)};
  std::mt19937 random(6);
  int parsed = 0;
  for (int run = 0; run < 20000; run++) {
    Buffer capture = originals[run % 2];
    for (int changes = run % 5; changes >= 0; changes--)
      capture[random() % capture.size()] = static_cast<uint8_t>(random());
    CaptureReader reader;
    reader.feed(Bytes(capture).first(capture.size() - (run % 7 == 0 ? random() % capture.size() : 0)));
    while (const auto read = reader.next()) {
      // A copy of the exact size, so that the sanitizer sees an overrun.
      const Bytes kept =
          read->bytes.first(random() % 2 == 0 ? read->bytes.size() : random() % (read->bytes.size() + 1));
      const Buffer exact(kept.begin(), kept.end());
      if (const auto heard = parse_radiotap(exact))
        parsed += parse_frame(heard->frame).has_value() + parse_arp_sender(heard->frame).has_value();
    }
  }
  CHECK(parsed > 10000);
}

TEST_CASE("the ARP sweep follows the netmask, skips our own address and asks one at a time") {
  ArpSweep sweep;
  std::vector<uint32_t> asked;
  for (uint32_t now = 0; now <= 600; now += 10) {
    if (const auto address = sweep.next(now, 0x7F00000A, 0xFFFFFFF8, true)) asked.push_back(*address & 0xFF);
  }
  CHECK(asked == std::vector<uint32_t>{9, 11, 12, 13, 14, 9});
  CHECK_FALSE(sweep.next(1000, 0x7F00000A, 0xFFFFFFF8, false));
  CHECK_FALSE(sweep.next(9000, 0x7F00000A, 0xFFFFFFFF, true));
}
