import { badInput } from '../../core/errors.js';

const LONGEST_TOPIC_BYTES = 65_535;
/** Brokers drop a client that sends one of these. */
const FORBIDDEN = /[\p{Cc}\p{Cs}\p{Noncharacter_Code_Point}]/u;

function isSendable(text: string): boolean {
  return text !== '' && !FORBIDDEN.test(text) && Buffer.byteLength(text) <= LONGEST_TOPIC_BYTES;
}

/** Whether text can be part of a topic as it stands: no wildcard, no control character. */
export function isTopic(text: string): boolean {
  return isSendable(text) && !/[+#]/.test(text);
}

export function checkTopic(topic: string): string {
  if (isTopic(topic)) return topic;
  throw badInput(`"${topic}" cannot be published to.`, 'A topic is not empty, and has no +, # or control character.');
}

export function checkFilter(filter: string): string {
  const levels = filter.split('/');
  const isValid = (level: string, index: number): boolean =>
    level === '+' || (level === '#' && index === levels.length - 1) || !/[+#]/.test(level);
  if (isSendable(filter) && levels.every(isValid)) return filter;
  throw badInput(`"${filter}" is not a topic filter.`, 'Use + for one whole level, and # only as the last level.');
}

interface Branch<T> {
  children: Map<string, Branch<T>>;
  values: Set<T>;
}

const newBranch = <T>(): Branch<T> => ({ children: new Map(), values: new Set() });

/** Finds the values whose filter matches a topic, in a time that does not grow with the number of filters. */
export class FilterTree<T> {
  readonly #root = newBranch<T>();

  /** Returns a function that takes the value out again. */
  add(filter: string, value: T): () => void {
    const path: [parent: Branch<T>, level: string, child: Branch<T>][] = [];
    let branch = this.#root;
    for (const level of filter.replace(/^\$share\/[^/]+\//, '').split('/')) {
      const child = branch.children.get(level) ?? newBranch();
      branch.children.set(level, child);
      path.push([branch, level, child]);
      branch = child;
    }
    branch.values.add(value);
    return () => {
      if (!branch.values.delete(value)) return;
      for (const [parent, level, child] of path.reverse()) {
        if (child.values.size + child.children.size === 0) parent.children.delete(level);
      }
    };
  }

  match(topic: string): T[] {
    const levels = topic.split('/');
    const found: T[] = [];
    // Not by recursion: a topic may have more levels than the stack has room for.
    const open: [Branch<T> | undefined, depth: number][] = [[this.#root, 0]];
    for (let next = open.pop(); next; next = open.pop()) {
      const [branch, depth] = next;
      if (!branch) continue;
      const level = levels[depth];
      const takesWildcards = depth > 0 || !topic.startsWith('$');
      if (takesWildcards) found.push(...(branch.children.get('#')?.values ?? []));
      if (level === undefined) found.push(...branch.values);
      else {
        if (takesWildcards) open.push([branch.children.get('+'), depth + 1]);
        open.push([branch.children.get(level), depth + 1]);
      }
    }
    return found;
  }
}
