// A made-up phone for the proximity benchmark, and the scoring of a detector against where the phone really was.
import { median } from './measure.js';

/** The Park-Miller generator: numbers between 0 and 1 that depend on the seed alone. */
function randomFrom(seed) {
  let state = seed;
  return () => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  };
}

/**
 * The phone walks at 1 m/s between 1500 stops 0.3 to 15 m from the sensor, and stays at each for 30 to 180 s. It sends
 * five frames a second at random. Each has 4 dB of Gaussian noise, and 3% are faded by 10 to 20 dB more.
 */
export function noisyWalk(seed) {
  const random = randomFrom(seed);
  const gaussian = () => Math.sqrt(-2 * Math.log(random())) * Math.cos(2 * Math.PI * random());
  const frames = [];
  let [ms, metres] = [0, 10];
  for (let stop = 0; stop < 1500; stop++) {
    const [startMs, start, end] = [ms, metres, 0.3 * 50 ** random()];
    const walkMs = Math.abs(end - start) * 1000;
    const leavesAt = ms + walkMs + 30_000 + 150_000 * random();
    while (ms < leavesAt) {
      ms += Math.ceil(-200 * Math.log(random()));
      metres = start + (end - start) * Math.min(1, (ms - startMs) / walkMs);
      const clean = -40 - 27 * Math.log10(metres);
      const fade = random() < 0.03 ? 10 + 10 * random() : 0;
      frames.push({ ms, clean, rssi: Math.round(clean + 4 * gaussian() - fade) });
    }
  }
  return frames;
}

/** The Approximate library's rule: one frame inside is an arrival, and `absenceMs` without one a departure. */
export function visitsByThreshold(frames, isInside, absenceMs) {
  const visits = [];
  for (const { ms } of frames.filter(isInside)) {
    if (visits.length === 0 || ms > visits.at(-1).to) visits.push({ from: ms });
    visits.at(-1).to = ms + absenceMs;
  }
  return visits;
}

/** Each true visit is matched with the first that overlaps it. Any other is a false arrival and a false departure. */
export function score(visits, truth) {
  const pairs = truth.flatMap((real) => {
    const found = visits.find(({ from, to }) => from < real.to && to > real.from);
    return found ? [{ real, found }] : [];
  });
  return {
    false: 2 * (visits.length - new Set(pairs.map(({ found }) => found)).size),
    missed: truth.length - pairs.length,
    arrivalMs: median(pairs.map(({ real, found }) => found.from - real.from)),
    departureMs: median(pairs.map(({ real, found }) => found.to - real.to)),
  };
}
