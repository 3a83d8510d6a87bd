import type { JsonPath } from '../../core/json-path.js';
import { Column } from './column.js';

/** Identifies a value in a {@link SourceMap}. 0 means none. */
export type NodeId = number;

/** The start and end offsets of some text. */
export type Span = [start: number, end: number];

interface Cursor {
  parent: NodeId;
  child: NodeId;
  position: number;
}

/** Where each value of a document is in its text. An object for each value would take ten times the memory. */
export class SourceMap {
  readonly #offsets = new Column();
  readonly #bareStarts = new Column();
  /** The end plus one, so that 0 can mean a value in quotes. */
  readonly #bareEnds = new Column();
  readonly #firstChildren = new Column();
  readonly #nextSiblings = new Column();
  readonly #keyIndexes = new Column();
  /** Each different key once. Index 0 means no key. */
  readonly #keys: string[] = [''];
  readonly #indexByKey = new Map<string, number>();
  /** The last lookup at each depth. Callers walk a document in order, so the next lookup starts there. */
  readonly #cursors: Cursor[] = [];
  #count = 0;

  /** `bare` is the text of a scalar that has no quotes. */
  add(offset: number, bare?: Span): NodeId {
    const id = ++this.#count;
    this.#offsets.set(id, offset);
    if (bare) {
      this.#bareStarts.set(id, bare[0]);
      this.#bareEnds.set(id, bare[1] + 1);
    }
    return id;
  }

  /** Frees the id of the latest node, which must have no children. A YAML key needs one only until it is read. */
  release(id: NodeId): void {
    if (id !== this.#count) return;
    this.#bareEnds.set(id, 0);
    this.#count--;
  }

  /** Adds a node that shares the text and the children of another, as a YAML alias does. */
  copy(original: NodeId, offset = this.offsetOf(original)): NodeId {
    const id = this.add(offset, this.bareSpanOf(original));
    this.#firstChildren.set(id, this.#firstChildren.get(original));
    return id;
  }

  /** Makes `child` the child of `parent` that follows `previous`. */
  link(parent: NodeId, previous: NodeId, child: NodeId): void {
    if (previous === 0) this.#firstChildren.set(parent, child);
    else this.#nextSiblings.set(previous, child);
  }

  /** A member of an object is located at its key. */
  setKey(id: NodeId, key: string, offset: number): void {
    const index = this.#indexByKey.get(key) ?? this.#keys.push(key) - 1;
    this.#indexByKey.set(key, index);
    this.#keyIndexes.set(id, index);
    this.#offsets.set(id, offset);
  }

  get keyCount(): number {
    return this.#indexByKey.size;
  }

  keyOf(id: NodeId): string | undefined {
    const index = this.#keyIndexes.get(id);
    return index === 0 ? undefined : this.#keys[index];
  }

  offsetOf(id: NodeId): number {
    return this.#offsets.get(id);
  }

  bareSpanOf(id: NodeId): Span | undefined {
    const end = this.#bareEnds.get(id);
    return end === 0 ? undefined : [this.#bareStarts.get(id), end - 1];
  }

  *childrenOf(parent: NodeId): Generator<NodeId> {
    for (let child = this.#firstChildren.get(parent); child !== 0; child = this.#nextSiblings.get(child)) yield child;
  }

  /** The root and the nodes on the path, as far as the path exists. */
  nodesAlong(root: NodeId, path: JsonPath): NodeId[] {
    const nodes = [root];
    let parent = root;
    for (const [depth, step] of path.entries()) {
      const last = this.#cursors[depth];
      const found =
        (last?.parent === parent ? this.#find(last, step) : undefined) ??
        this.#find({ parent, child: this.#firstChildren.get(parent), position: 0 }, step);
      if (!found) break;
      this.#cursors[depth] = found;
      parent = found.child;
      nodes.push(parent);
    }
    return nodes;
  }

  #find({ parent, child, position }: Cursor, step: string | number): Cursor | undefined {
    const [wantedKey, wantedPosition] = [String(step), Number(step)];
    for (; child !== 0; child = this.#nextSiblings.get(child), position++) {
      const key = this.keyOf(child);
      if (key === undefined ? position === wantedPosition : key === wantedKey) return { parent, child, position };
    }
    return undefined;
  }
}
