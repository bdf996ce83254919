import type { AnyObject, Layout, Shape } from '../codec/layout.js';
import type { Quaternion } from '../codec/types.js';
import { blend, flatten, share, unflatten } from './blend.js';
import { multiply } from './quaternion.js';

function isRotation(shape: Shape): boolean {
  return shape.form === 'array' ? isRotation(shape.item) : shape.form === 'quaternion';
}

function numbersOf(shape: Shape, value: unknown): number[] {
  const numbers: number[] = [];
  if (value !== undefined) flatten(shape, value, numbers, 0);
  return numbers;
}

/** Each rotation of `b`, and then the one at its place in `a`. */
function multiplyAll(a: number[], b: number[]): number[] {
  const read = (list: number[], at: number): Quaternion => ({
    x: list[at]!,
    y: list[at + 1]!,
    z: list[at + 2]!,
    w: list[at + 3]!,
  });
  const products: number[] = [];
  for (let at = 0; at < a.length; at += 4) {
    const product = read(a, at);
    const { x, y, z, w } = multiply(product, read(b, at), product);
    products.push(x, y, z, w);
  }
  return products;
}

/** How one state of an object differs from another, in each field that is interpolated. */
export class Gap {
  readonly #offsets: number[][];

  constructor(
    readonly layout: Layout,
    drawn: AnyObject,
    actual: AnyObject,
  ) {
    this.#offsets = layout.fields.map(({ name, shape, smooth }) => {
      // Poses under different parents are in different spaces.
      if (!smooth || drawn.parent !== actual.parent) return [];
      const [from, to] = [numbersOf(shape, actual[name]), numbersOf(shape, drawn[name])];
      if (from.length !== to.length) return [];
      if (!isRotation(shape)) return to.map((value, i) => value - from[i]!);
      return multiplyAll(
        to,
        from.map((part, i) => (i % 4 === 3 ? part : -part)),
      );
    });
  }

  /** Moves a sampled state by a part of the gap, from 0 to 1. */
  addTo(state: AnyObject, part: number): void {
    this.layout.fields.forEach(({ name, shape }, at) => {
      const offsets = this.#offsets[at]!;
      const numbers = offsets.length ? numbersOf(shape, state[name]) : [];
      if (!numbers.length || numbers.length !== offsets.length) return;
      const moved = isRotation(shape)
        ? multiplyAll(offsets, numbers)
        : numbers.map((value, i) => value + offsets[i]!);
      share.value = part;
      blend(shape, numbers.length, numbers, 0, moved, 0, numbers);
      unflatten(shape, state[name], numbers, 0, state, name);
    });
  }
}
