import type { AnyObject, Field, Layout } from '../codec/layout.js';
import { unflatten } from '../codec/row.js';
import { advance, difference, share } from './blend.js';
import type { MotionField } from './fields.js';
import { formatOf } from './format.js';
import { advanceNested, differenceOfNested, numbersOf } from './nested.js';

/** How one state of an object differs from another, in each field that is interpolated. */
export class Gap {
  readonly #fields: readonly MotionField[];
  readonly #offsets: number[][];
  readonly #nested: [field: Field, way: unknown][] = [];

  constructor(layout: Layout, drawn: AnyObject, actual: AnyObject) {
    this.#fields = formatOf(layout).fields;
    this.#offsets = this.#fields.map(({ name, shape, space, isSmooth, isSmoothInside }, at) => {
      const offsets: number[] = [];
      // Poses under different parents are in different spaces.
      if (drawn.parent !== actual.parent) return offsets;
      const field = layout.fields[at]!;
      if (isSmoothInside && actual[name] !== undefined)
        this.#nested.push([field, differenceOfNested(field, actual[name], drawn[name], offsets)]);
      if (!isSmooth) return offsets;
      const [from, to] = [numbersOf(shape, actual[name]), numbersOf(shape, drawn[name])];
      if (from.length === to.length) difference(space, to.length, from, 0, to, 0, offsets);
      return offsets;
    });
  }

  /** Over all of those fields together. */
  get length(): number {
    return Math.sqrt(this.#offsets.flat().reduce((sum, offset) => sum + offset * offset, 0));
  }

  /** Moves a sampled state by a part of the gap, from 0 to 1. */
  addTo(state: AnyObject, part: number): void {
    for (const [field, way] of this.#nested)
      if (state[field.name] !== undefined)
        state[field.name] = advanceNested(field, state[field.name], way, part);
    this.#fields.forEach(({ name, shape, space, isSmooth }, at) => {
      const offsets = this.#offsets[at]!;
      const numbers = isSmooth && offsets.length ? numbersOf(shape, state[name]) : [];
      if (!numbers.length || numbers.length !== offsets.length) return;
      share.value = part;
      advance(space, numbers.length, numbers, offsets, 0);
      unflatten(shape, state[name], numbers, 0, state, name);
    });
  }
}
