/** Tests names against a pattern with `*` and `?`, in any letter case. Many stars cost no more than their number. */
export function globMatcher(glob: string): (name: string) => boolean {
  const pattern = [...glob.toLowerCase()];
  return (name) => {
    const letters = [...name.toLowerCase()];
    // Only the latest star ever needs to take more.
    let star: { next: number; upTo: number } | undefined;
    let next = 0;
    for (let at = 0; at < letters.length; ) {
      if (pattern[next] === '*') star = { next: ++next, upTo: at };
      else if (pattern[next] === '?' || pattern[next] === letters[at]) [next, at] = [next + 1, at + 1];
      else if (star) [next, at] = [star.next, ++star.upTo];
      else return false;
    }
    return pattern.slice(next).every((part) => part === '*');
  };
}
