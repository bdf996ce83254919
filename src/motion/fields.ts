// Motion is worked out on flat lists of numbers, and a caller's objects are only ever written to.
// V8 allocates for each fraction that it reads from objects of mixed classes.

import { isNested, type Column, type Layout, type Shape } from '../codec/layout.js';
import { rowFormatOf } from '../codec/row.js';

/** What lies between two values of a field. A `scale` whose sign flips is mirrored, and not squashed. */
export type Space = 'linear' | 'angle' | 'scale' | 'rotation';

/** What sampling needs to know of a field. */
export interface MotionField extends Column {
  /** Its index among the type's fields, and its bit in a set of them. */
  at: number;
  bit: number;
  space: Space;
  /** Its numbers in a row are interpolated. */
  isSmooth: boolean;
  /** Something in its structs or maps is. */
  isSmoothInside: boolean;
  /** Every state has it, with `width` numbers. */
  isFixed: boolean;
  /** It may follow a curve between two states. */
  mayBend: boolean;
  /** Where it then starts among a state's bends, if it has a width. */
  bendOffset: number;
  /** The index of the field that says how this one is changing, or -1. */
  rateAt: number;
  /** It is the rate of another. */
  isRate: boolean;
}

/** Later fields have no bit of their own, and go straight. */
export const OWN_BITS = 29;

export function spaceOf(name: string, shape: Shape): Space {
  if (shape.form === 'array') return spaceOf(name, shape.item);
  if (shape.form === 'quaternion') return 'rotation';
  if ('isAngle' in shape) return 'angle';
  return /^scale[XYZ]?$/.test(name) ? 'scale' : 'linear';
}

export function motionFieldsOf(layout: Layout): MotionField[] {
  let bendCount = 0;
  return rowFormatOf(layout).columns.map(({ name, shape, optional, start, width }, at) => {
    const { smooth = false, rate } = layout.fields[at]!;
    const isSmoothInside = smooth && isNested(layout.fields[at]!.shape);
    const isSmooth = smooth && !isSmoothInside;
    const space = spaceOf(name, layout.fields[at]!.shape);
    const isRate = layout.fields.some((other) => other.smooth && other.rate === name);
    const mayBend =
      isSmooth && !isRate && at < OWN_BITS && (space === 'linear' || space === 'angle');
    const rateAt = layout.fields.findIndex((other) => other.name === rate);
    const bendOffset = bendCount;
    if (mayBend) bendCount += width;
    return {
      name,
      shape,
      at,
      bit: 1 << Math.min(at, OWN_BITS),
      optional,
      start,
      width,
      space,
      isSmooth,
      isSmoothInside,
      isFixed: width > 0 && !optional,
      mayBend,
      bendOffset,
      rateAt,
      isRate,
    };
  });
}
