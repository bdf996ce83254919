import type { AnyObject, Layout } from '../codec/layout.js';
import { flatten } from '../codec/row.js';
import type { MotionField } from '../motion/fields.js';
import { formatOf } from '../motion/format.js';

/** A step is a jump if it is this many times as long as any before it, and longer than a metre or a pixel. */
const JUMP = { times: 10, least: 1 };
const PLACE = /^(pos(ition)?|location|[xyz])$/i;

const placeFields = /* @__PURE__ */ new WeakMap<Layout, MotionField[]>();

/** The interpolated fields that say where an object is. */
export function placeFieldsOf(layout: Layout): MotionField[] {
  let fields = placeFields.get(layout);
  if (fields) return fields;
  fields = formatOf(layout).fields.filter(
    ({ name, isSmooth, space }) => isSmooth && space === 'linear' && PLACE.test(name),
  );
  placeFields.set(layout, fields);
  return fields;
}

/** Tells the obvious jumps of one object from its ordinary steps, whatever its units. */
export class JumpDetector {
  readonly #fields: readonly MotionField[];
  #longest = 0;
  #last = 0;

  constructor(layout: Layout) {
    this.#fields = placeFieldsOf(layout);
  }

  placeOf(state: AnyObject): number[] {
    const place: number[] = [];
    for (const { name, shape } of this.#fields)
      if (state[name] !== undefined) flatten(shape, state[name], place, place.length);
    return place;
  }

  isJump(from: number[], to: number[]): boolean {
    if (from.length !== to.length) return false;
    const length = Math.hypot(...to.map((value, at) => value - from[at]!));
    // Two long steps in a row are fast motion.
    const isJump = length > Math.max(JUMP.least, JUMP.times * Math.max(this.#longest, this.#last));
    this.#last = length;
    if (!isJump) this.#longest = Math.max(this.#longest, length);
    return isJump;
  }
}
