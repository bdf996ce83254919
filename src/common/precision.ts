// Which fields are rounded, and to what. The page rounds them, and the worker tells the receiver.

import type { Catalog } from '../codec/catalog.js';
import { badValue } from '../codec/error.js';
import { innermost, isNested, type Field, type Layout } from '../codec/layout.js';
import { BUILT_IN } from '../codec/objects/index.js';

/**
 * The steps that a game's objects are rounded to, each a finite number above 0. What has no step is
 * sent exactly. The error is at most one step on each axis, or of angle, unless the field's type is
 * coarser: an f32 is coarser than 1 mm beyond 16 km, and a rotation is good to 0.001 rad at best.
 */
export interface Precision {
  /**
   * In the game's units. For float fields named `position` or `velocity`, a hand's `joints` and a
   * controller's `pointer`.
   */
  distance?: number;
  /** In radians. For rotations, and all fields of type `angle` or `quaternion`. */
  angle?: number;
}

/** What a field's floats are rounded to, or 0. A struct has a step for each of its fields, or 0 for all. */
export type Step = number | readonly Step[];

/** A session's types, and its precision. */
export type LiveCatalog = Catalog & { readonly precision?: Precision };

/** An f16 holds every multiple of one over this, up to 1. */
export const ROTATION_UNITS = 2048;
/** Rounding turns a rotation by up to twice the grid. What is left of the step absorbs noise. */
const GRID_PER_STEP = 0.42;
/** On a coarser grid, a quaternion would be too far from length 1 for a receiver. */
const COARSEST_GRID = 80;

const stepsByCatalog = /* @__PURE__ */ new WeakMap<Catalog, Map<Layout, readonly Step[]>>();

export function checkPrecision(precision: Precision = {}): Precision {
  if (typeof precision !== 'object' || !precision || Array.isArray(precision))
    throw badValue('precision', '{ distance, angle }', precision);
  for (const [name, step] of Object.entries(precision)) {
    if (name !== 'distance' && name !== 'angle')
      throw badValue('precision', '{ distance, angle }', name);
    if (step !== undefined && !(Number.isFinite(step) && step > 0))
      throw badValue(`precision.${name}`, 'a finite number above 0', step);
  }
  return { distance: precision.distance, angle: precision.angle };
}

export function isBuiltIn(layout: Layout): boolean {
  return BUILT_IN.includes(layout.base ?? layout);
}

function stepOf(field: Field, layout: Layout, session: Precision): Step {
  const { name, precision } = field;
  const { distance = 0, angle = 0 } = session;
  const shape = innermost(field.shape);
  if (shape.form === 'struct') {
    const steps = shape.fields.map((each) => stepOf(each, layout, session));
    return steps.some(Boolean) ? steps : 0;
  }
  if (shape.form === 'quaternion')
    return shape === field.shape || isNested(field.shape) ? (precision ?? angle) : 0;
  if (precision) return precision;
  if ('isAngle' in shape) return angle;
  const isDistance = isBuiltIn(layout)
    ? ['position', 'velocity', 'joints', 'pointer'].includes(name)
    : ['position', 'velocity'].includes(name) && 'overflow' in shape;
  return isDistance ? distance : 0;
}

/** The step of one field of a struct. */
export function stepAt(step: Step, index: number): Step {
  return typeof step === 'number' ? 0 : step[index]!;
}

/** For each type that has a rounded field, the step of every field: 0 where it is exact. */
export function stepsOf(catalog: LiveCatalog): ReadonlyMap<Layout, readonly Step[]> {
  const known = stepsByCatalog.get(catalog);
  if (known) return known;
  const { layouts, precision = {} } = catalog;
  const all = new Map<Layout, readonly Step[]>();
  stepsByCatalog.set(catalog, all);
  for (const layout of layouts) {
    const steps = layout.fields.map((field) => stepOf(field, layout, precision));
    if (!layout.isMessage && steps.some(Boolean)) all.set(layout, steps);
  }
  return all;
}

/** What the four parts of a quaternion are rounded to, for a step in radians. With 0, just to f16. */
export function rotationGrid(step: number): number {
  const units = Math.floor(GRID_PER_STEP * step * ROTATION_UNITS);
  return Math.min(units, COARSEST_GRID) / ROTATION_UNITS;
}

/** So many steps. Dividing makes 7 steps of 0.01 come to 0.07, where multiplying would not. */
export function valueAt(steps: number, step: number): number {
  const perUnit = 1 / step;
  return Number.isInteger(perUnit) ? steps / perUnit : steps * step;
}
