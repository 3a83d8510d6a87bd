import { EVENT_ID, type Event } from 'js-yaml';
import { Column } from './column.js';

/** The fields that any event may have. */
type Fields = Pick<Event, 'type'> &
  Partial<Omit<Extract<Event, { fast: boolean }>, 'type' | 'style'>> & { style?: number; start?: number };

/**
 * A replacement for the array in which js-yaml collects all of a file's events, at 112 bytes each. It has only the
 * members that the parser uses. The build makes js-yaml accept it (scripts/build/yaml-events.js).
 */
export class PackedEvents {
  length = 0;
  /** One event of each kind, for the fields that are not offsets. */
  readonly #kinds = new Map<number, Event>();
  readonly #kindKeys = new Column();
  // Each holds an offset plus one, since -1 means none.
  readonly #starts = new Column();
  readonly #ends = new Column();
  readonly #anchorStarts = new Column();
  readonly #anchorEnds = new Column();
  readonly #tagStarts = new Column();
  readonly #tagEnds = new Column();

  push(event: Event): number {
    this.#put(this.length++, event);
    return this.length;
  }

  /** The parser only ever inserts one event. */
  splice(index: number, _deleteCount?: number, inserted?: Event): Event[] {
    for (let to = this.length++; to > index; to--) this.#put(to, this.at(to - 1) as Event);
    this.#put(index, inserted as Event);
    return [];
  }

  at(index: number): Event | undefined {
    const kind = index < this.length ? this.#kinds.get(this.#kindKeys.get(index)) : undefined;
    if (!kind || !('anchorStart' in kind)) return kind;
    const anchorStart = this.#anchorStarts.get(index) - 1;
    const anchorEnd = this.#anchorEnds.get(index) - 1;
    if (kind.type === EVENT_ID.ALIAS) return { type: kind.type, anchorStart, anchorEnd };
    const start = this.#starts.get(index) - 1;
    const tagStart = this.#tagStarts.get(index) - 1;
    const tagEnd = this.#tagEnds.get(index) - 1;
    if (kind.type !== EVENT_ID.SCALAR) {
      return { type: kind.type, style: kind.style, start, anchorStart, anchorEnd, tagStart, tagEnd };
    }
    const { type, style, chomping, indent, fast } = kind;
    const valueEnd = this.#ends.get(index) - 1;
    return {
      type,
      style,
      chomping,
      indent,
      fast,
      valueStart: start,
      valueEnd,
      anchorStart,
      anchorEnd,
      tagStart,
      tagEnd,
    };
  }

  #put(index: number, event: Event): void {
    const fields: Fields = event;
    const { type, style = 0, chomping = 0, indent = -1, fast = false } = fields;
    const key = ((((indent + 1) * 8 + type) * 8 + style) * 8 + chomping) * 2 + Number(fast);
    if (!this.#kinds.has(key)) this.#kinds.set(key, event);
    this.#kindKeys.set(index, key);
    this.#starts.set(index, (fields.start ?? fields.valueStart ?? -1) + 1);
    this.#ends.set(index, (fields.valueEnd ?? -1) + 1);
    this.#anchorStarts.set(index, (fields.anchorStart ?? -1) + 1);
    this.#anchorEnds.set(index, (fields.anchorEnd ?? -1) + 1);
    this.#tagStarts.set(index, (fields.tagStart ?? -1) + 1);
    this.#tagEnds.set(index, (fields.tagEnd ?? -1) + 1);
  }
}
