export function distinctSorted(numbers: readonly number[]): number[] {
  return [...new Set(numbers)].sort((one, other) => one - other);
}

/** `3`, `1, 4` or `1-16`. */
export function numberRanges(numbers: readonly number[]): string {
  const sorted = distinctSorted(numbers);
  const ends = sorted.filter((number) => !sorted.includes(number + 1));
  const starts = sorted.filter((number) => !sorted.includes(number - 1));
  return starts.map((start, run) => (start === ends[run] ? `${start}` : `${start}-${ends[run]}`)).join(', ');
}
