import fc from 'fast-check';

/** As long as one argument can be on Linux. A parser that is quadratic needs many seconds for it. */
const STRETCHED_BYTES = 128 * 1024;

const TOKENS = [
  ...'\0\t\n\r "#$%&\'()*+,-./019:;<=>?@[\\]_ae{|}\x1b\u00a0\u0301\u2028\uFEFF😀',
  ...['__proto__', 'constructor', 'toString', 'null', '1e999', '-1', '4294967296', '%ff', '\\ud800', '://', '../'],
].map((token) => Buffer.from(token));
const EXTREME_BYTES = ['80', 'ff', 'ffff', 'ffffffff', '00000000', 'ffffff7f'].map((hex) => Buffer.from(hex, 'hex'));
const ODD_VALUES = [null, true, -1, 0.5, 1e308, '', '__proto__', '\ud800', [], [null], [[]], {}, { toString: 1 }];

const join = (...parts: Uint8Array[]) => Buffer.concat(parts);

/** Headers come first, so half of all places lie near the start. */
const placeIn = (sample: Buffer) => fc.oneof(fc.nat(Math.min(64, sample.length)), fc.nat(sample.length));

function withEdits(sample: Buffer) {
  const bytes = fc.oneof(fc.constantFrom(...TOKENS, ...EXTREME_BYTES), fc.uint8Array({ maxLength: 4 }));
  const edit = fc.record({ at: placeIn(sample), bytes, drops: fc.constantFrom(0, 'as many', 1, 8, sample.length) });
  const apply = (input: Buffer, { at, bytes, drops }) =>
    join(input.subarray(0, at), bytes, input.subarray(at + (drops === 'as many' ? bytes.length : drops)));
  return fc.array(edit, { minLength: 1, maxLength: 4 }).map((edits) => edits.reduce(apply, sample));
}

/** Still JSON, with one value of another type. Edits of bytes would seldom get past the syntax. */
function withOddValue(sample: Buffer) {
  let values = 0;
  try {
    JSON.parse(sample.toString(), () => values++);
  } catch {
    return withEdits(sample);
  }
  return fc.tuple(fc.nat(values - 1), fc.constantFrom(...ODD_VALUES)).map(([chosen, odd]) => {
    let seen = 0;
    return Buffer.from(JSON.stringify(JSON.parse(sample.toString(), (_, value) => (seen++ === chosen ? odd : value))));
  });
}

/** Samples with a few faults, and now and then plain noise. */
export function damaged(samples: Buffer[]) {
  const noise = fc.uint8Array({ maxLength: 200, size: 'max' }).map((bytes) => Buffer.from(bytes));
  const near = fc.oneof(...samples.flatMap((sample) => [withEdits(sample), withOddValue(sample)]));
  return fc.oneof({ arbitrary: near, weight: 9 }, { arbitrary: noise, weight: 1 });
}

/** Samples in which a short part repeats at great length, and which may then end badly: what makes a pattern backtrack. */
export function stretched(samples: Buffer[]) {
  const of = (sample: Buffer) =>
    fc
      .record({
        at: placeIn(sample),
        part: fc.oneof(fc.constantFrom(1, 1, 2, 3, 5, 12), fc.constantFrom(...TOKENS)),
        bytes: fc.constantFrom(STRETCHED_BYTES, STRETCHED_BYTES, 60_000, 60),
        ending: fc.constantFrom(undefined, '', '!', '\n!'),
      })
      .map(({ at, part, bytes, ending }) => {
        const unit = typeof part === 'number' ? sample.subarray(Math.max(0, at - part), at || 1) : part;
        const run = Buffer.alloc(bytes - (bytes % unit.length), unit);
        return join(sample.subarray(0, at), run, ending === undefined ? sample.subarray(at) : Buffer.from(ending));
      });
  return fc.oneof(...samples.map(of));
}
