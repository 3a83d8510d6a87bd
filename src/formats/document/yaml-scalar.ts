import { CHOMPING_MODE, type EVENT_ID, type Event, getScalarValue, SCALAR_STYLE } from 'js-yaml';

type Scalar = Extract<Event, { type: typeof EVENT_ID.SCALAR }>;

// js-yaml appends each line and each escape to its result, and V8 keeps 32 bytes for every such piece until the string
// is copied. So a long scalar is decoded in parts, and each part is copied.

const PART_LENGTH = 65_536;
const ESCAPE_LENGTHS: Record<string, number> = { x: 4, u: 6, U: 10 };

function decode(text: string, scalar: Scalar): string {
  const value = getScalarValue(text, scalar);
  return value.length > 64 ? structuredClone(value) : value;
}

/** A part ends after a whole character or escape that is not white space, so that line folding is not affected. */
function endOfFlowPart(text: string, { valueEnd, style }: Scalar, start: number, length: number): number {
  for (let at = start; at < valueEnd; ) {
    if (style === SCALAR_STYLE.DOUBLE_QUOTED && text[at] === '\\') at += ESCAPE_LENGTHS[text.charAt(at + 1)] ?? 2;
    else at += style === SCALAR_STYLE.SINGLE_QUOTED && text[at] === "'" ? 2 : 1;
    if (at >= start + length && /\S/.test(text.charAt(at - 1))) return at;
  }
  return valueEnd;
}

function* flowParts(text: string, scalar: Scalar, length: number): Generator<string> {
  for (let valueStart = scalar.valueStart; valueStart < scalar.valueEnd; ) {
    const valueEnd = endOfFlowPart(text, scalar, valueStart, length);
    yield decode(text, { ...scalar, valueStart, valueEnd });
    valueStart = valueEnd;
  }
}

/** How a line joins the next depends on both, so each part starts with the last line of the part before. */
function* blockParts(text: string, scalar: Scalar, length: number): Generator<string> {
  const filledLine = /^ *[^ \n][^\n]*\n/gm;
  const stripped = (valueStart: number, valueEnd: number): string =>
    decode(text, { ...scalar, valueStart, valueEnd, chomping: CHOMPING_MODE.STRIP });
  let [valueStart, repeated] = [scalar.valueStart, 0];
  for (;;) {
    filledLine.lastIndex = valueStart + length;
    const line = filledLine.lastIndex < scalar.valueEnd ? filledLine.exec(text) : null;
    if (!line || filledLine.lastIndex >= scalar.valueEnd) break;
    yield stripped(valueStart, filledLine.lastIndex).slice(repeated);
    valueStart = line.index;
    repeated = stripped(valueStart, filledLine.lastIndex).length;
  }
  yield decode(text, { ...scalar, valueStart }).slice(repeated);
}

/** The text that a scalar stands for. */
export function scalarText(text: string, scalar: Scalar, partLength = PART_LENGTH): string {
  if (scalar.fast) return getScalarValue(text, scalar);
  if (scalar.valueEnd - scalar.valueStart <= partLength) return decode(text, scalar);
  const isBlock = scalar.style === SCALAR_STYLE.LITERAL_BLOCK || scalar.style === SCALAR_STYLE.FOLDED_BLOCK;
  return [...(isBlock ? blockParts : flowParts)(text, scalar, partLength)].join('');
}
