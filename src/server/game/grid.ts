/** A place in a game's world. A flat world has no `z`. */
export interface Point {
  /** The first coordinate, in the game's units. */
  x: number;
  /** The second coordinate, in the same units. */
  y: number;
  /** The third coordinate. Default 0. */
  z?: number;
}

/** One cube of a grid: what is in it, and who is in it or in the next. */
export interface Cell<Item, Watcher> {
  readonly key: number;
  readonly items: Set<Item>;
  readonly watchers: Set<Watcher>;
}

const STEPS = [-1, 0, 1];

/** Cubes that are 1,024 apart share a key, which costs a little time and nothing else. */
function cellKeyOf(x: number, y: number, z: number): number {
  return ((x & 0x3ff) << 20) | ((y & 0x3ff) << 10) | (z & 0x3ff);
}

/** A spatial hash. Whatever is within `size` of a point is in the cells around it. */
export class Grid<Item, Watcher> {
  readonly #cells = new Map<number, Cell<Item, Watcher>>();

  constructor(readonly size: number) {}

  keyAt({ x, y, z }: Required<Point>, stepX = 0, stepY = 0, stepZ = 0): number {
    const { size } = this;
    return cellKeyOf(
      Math.floor(x / size) + stepX,
      Math.floor(y / size) + stepY,
      Math.floor(z / size) + stepZ,
    );
  }

  cellOf(key: number): Cell<Item, Watcher> {
    let cell = this.#cells.get(key);
    if (!cell) this.#cells.set(key, (cell = { key, items: new Set(), watchers: new Set() }));
    return cell;
  }

  /** The cell of a point, and the 26 that touch it. */
  around(point: Required<Point>): Cell<Item, Watcher>[] {
    const cells: Cell<Item, Watcher>[] = [];
    for (const x of STEPS)
      for (const y of STEPS)
        for (const z of STEPS) cells.push(this.cellOf(this.keyAt(point, x, y, z)));
    return cells;
  }

  /** To be called when something has left a cell. */
  dropIfEmpty({ key, items, watchers }: Cell<Item, Watcher>): void {
    if (!items.size && !watchers.size) this.#cells.delete(key);
  }
}
