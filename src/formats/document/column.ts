const PAGE_SIZE = 4096;

/** A growing list of 32-bit integers that is never copied. Entries default to 0, and pages of zeros take no memory. */
export class Column {
  readonly #pages: (Int32Array | undefined)[] = [];

  get(index: number): number {
    return this.#pages[Math.floor(index / PAGE_SIZE)]?.[index % PAGE_SIZE] ?? 0;
  }

  set(index: number, value: number): void {
    const pageNumber = Math.floor(index / PAGE_SIZE);
    if (value !== 0) this.#pages[pageNumber] ??= new Int32Array(PAGE_SIZE);
    const page = this.#pages[pageNumber];
    if (page) page[index % PAGE_SIZE] = value;
  }
}
