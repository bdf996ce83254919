import { innermost, type Field, type Layout } from '../codec/layout.js';
import { stepAt, stepsOf, type LiveCatalog, type Step } from '../common/precision.js';
import { changedField } from '../session/rounding.js';
import type { Objects } from './exchange.js';

/** A page starts from rounded values and is compared with rounded values, so it can be two steps off. */
const ROUNDING_STEPS = 2;
/** For a float with no precision, which the world may hold more exactly than the wire. A quaternion is four f16. */
const LEAST_TOLERANCE = { float: 1e-4, quaternion: 0.002 };

/** By type, how far apart two values of each field may be and still agree. */
export type Tolerances = ReadonlyMap<string, readonly Step[]>;

export const EXACT: readonly Step[] = [];

/** Where two worlds first differ. With no `field`, only one of them has the object. */
export interface Difference {
  key: string;
  field?: string;
}

function toleranceOf(field: Field, step: Step): Step {
  const shape = innermost(field.shape);
  if (shape.form === 'struct')
    return shape.fields.map((each, at) => toleranceOf(each, stepAt(step, at)));
  const least = LEAST_TOLERANCE[shape.form === 'quaternion' ? 'quaternion' : 'float'];
  return Math.max(least, ROUNDING_STEPS * (step as number));
}

export function tolerancesOf(catalog: LiveCatalog, layouts: Iterable<Layout>): Tolerances {
  return new Map(
    Array.from(layouts, (layout) => {
      const steps = stepsOf(catalog).get(layout);
      return [layout.name, layout.fields.map((field, at) => toleranceOf(field, steps?.[at] ?? 0))];
    }),
  );
}

export function firstDifference(
  catalog: LiveCatalog,
  ours: Objects,
  theirs: Objects,
  tolerances?: Tolerances,
): Difference | undefined {
  for (const [key, object] of ours) {
    const other = theirs.get(key);
    if (!other) return { key };
    const steps = tolerances?.get(object.type) ?? EXACT;
    const field = changedField(catalog.layoutOf(object), steps, object, other);
    if (field) return { key, field: field.name };
  }
  if (theirs.size > ours.size) for (const key of theirs.keys()) if (!ours.has(key)) return { key };
  return undefined;
}
