import type { AnyObject, Layout } from '../codec/layout.js';
import { readRow } from '../codec/row.js';
import type { GameState } from '../facade/game-state.js';
import type { StateChange } from '../replication/index.js';
import { Counter } from './counter.js';
import { note, section, Table } from './dom.js';
import { bytes, bytesPerSecond, NONE } from './format.js';
import { labelOf } from './type-label.js';

type Direction = 'in' | 'out';

/** The objects of a state and its followers. It builds the state's own, and does not advance it. */
export function objectsOf({ object, row, followers = 0, stride }: StateChange): AnyObject[] {
  const objects = [object];
  while (objects.length <= followers)
    objects.push(readRow(row!.layout, row!.numbers, row!.at + objects.length * stride!));
  return objects;
}

/** Bytes by type. Deltas of all types are coded together, so a type has a size only before that. */
export class Traffic {
  readonly #table = new Table('Type', 'In', 'Out', 'Total');
  readonly element = section(
    'Bytes by type',
    this.#table.element,
    note('Encoded sizes, before deltas, headers and repeats. Out counts once for all players.'),
  );
  /** A peer cannot make it grow: all types that we lack have one layout. */
  readonly #counters = new Map<Layout, Record<Direction, Counter>>();
  #updatedAt = performance.now();

  constructor(readonly game: GameState) {}

  count(direction: Direction, object: AnyObject): void {
    const layout = this.game.catalog.layoutOf(object);
    let counters = this.#counters.get(layout);
    if (!counters) {
      counters = { in: new Counter(this.#updatedAt), out: new Counter(this.#updatedAt) };
      this.#counters.set(layout, counters);
    }
    counters[direction].total += this.game.sizeOf(object);
  }

  update(now: number): void {
    this.#updatedAt = now;
    const rows = [...this.#counters].map(([layout, counters]) => {
      const rates = [counters.in, counters.out].map((counter) => {
        counter.update(now);
        return counter.total ? bytesPerSecond(counter.perSecond) : NONE;
      });
      return { label: labelOf(layout), rates, total: counters.in.total + counters.out.total };
    });
    rows.sort((a, b) => b.total - a.total);
    this.#table.show(rows.map(({ label, rates, total }) => [label, ...rates, bytes(total)]));
  }
}
