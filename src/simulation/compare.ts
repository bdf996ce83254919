import type { Field, Shape } from '../codec/layout.js';
import { entryOf, type PlainObject } from '../codec/plain-object.js';
import { stepAt, stepsOf, type LiveCatalog, type Step } from '../common/precision.js';
import { isNear } from '../session/rounding.js';
import type { Objects } from './exchange.js';

/** A page starts from rounded values and is compared with rounded values, so it can be two steps off. */
const ROUNDING_STEPS = 2;
/** For what the world holds more exactly than the wire does. A quaternion is four f16. */
const LEAST_TOLERANCE = { float: 1e-4, quaternion: 0.002 };

/** Where two worlds first differ. With no `field`, only one of them has the object. */
export interface Difference {
  key: string;
  field?: string;
}

function areExact(value: unknown): boolean {
  if (typeof value === 'number') return Math.fround(value) === value;
  return typeof value !== 'object' || Object.values(value!).every(areExact);
}

/**
 * Floats that are not rounded, and that the world itself holds as f32, must be the very same. A physics
 * engine can turn the last bit into centimetres within one round trip.
 */
function agree(shape: Shape, ours: unknown, theirs: unknown, step: Step): boolean {
  if (ours === undefined || theirs === undefined) return ours === theirs;
  if (shape.form === 'struct') return !differingField(shape.fields, ours, theirs, step);
  if (shape.form === 'array' || shape.form === 'map') {
    const entries = Object.entries(ours!);
    return (
      entries.length === Object.keys(theirs!).length &&
      entries.every(([key, item]) => agree(shape.item, item, entryOf(theirs, key), step))
    );
  }
  if (!('overflow' in shape)) return isNear(shape, ours, theirs, 0);
  const least =
    shape.form === 'quaternion'
      ? LEAST_TOLERANCE.quaternion
      : step || areExact(ours)
        ? 0
        : LEAST_TOLERANCE.float;
  return isNear(shape, ours, theirs, Math.max(least, ROUNDING_STEPS * (step as number)));
}

function differingField(
  fields: readonly Field[],
  ours: unknown,
  theirs: unknown,
  steps?: Step,
): Field | undefined {
  return fields.find(({ name, shape }, at) => {
    const [own, other] = [(ours as PlainObject)[name], (theirs as PlainObject)[name]];
    return !(steps === undefined
      ? isNear(shape, own, other, 0)
      : agree(shape, own, other, stepAt(steps, at)));
  });
}

/** With `areSent`, `theirs` have crossed the wire, and what that has changed does not count. */
export function firstDifference(
  catalog: LiveCatalog,
  ours: Objects,
  theirs: Objects,
  { areSent }: { areSent: boolean },
): Difference | undefined {
  for (const [key, object] of ours) {
    const other = theirs.get(key);
    if (!other) return { key };
    if (other === object) continue;
    const layout = catalog.layoutOf(object);
    const steps = areSent ? (stepsOf(catalog).get(layout) ?? 0) : undefined;
    const field = differingField(layout.fields, object, other, steps);
    if (field) return { key, field: field.name };
  }
  if (theirs.size > ours.size) for (const key of theirs.keys()) if (!ours.has(key)) return { key };
  return undefined;
}
