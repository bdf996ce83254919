// A field map says where the numbers are in a state's bytes. It travels with the deltas, so a
// receiver needs to know neither the type nor the sender's precision to rebuild those bytes exactly.

import { widthOf } from '../../../codec/float.js';
import {
  holdsFloats,
  isNested,
  type AnyObject,
  type Layout,
  type Shape,
} from '../../../codec/layout.js';
import type { PlainObject } from '../../../codec/plain-object.js';
import { TIME } from '../../../codec/objects/parts.js';
import type { Dialect } from '../../../codec/types.js';
import { isBuiltIn, rotationGrid, stepAt, type Step } from '../../../common/precision.js';

export const Kind = {
  /** Bytes: a VarUInt or a VarInt. */
  varint: 0,
  /** Bytes: a VarUInt count, and that many. */
  counted: 1,
  u8: 2,
  u16: 3,
  u32: 4,
  /** A u16 that is much the same in all objects of one moment. */
  time: 5,
  f16: 6,
  f32: 7,
  f64: 8,
  /** Four f16. */
  quaternion: 9,
  /** Three f16, and a fourth in the Refinement. */
  rotation: 10,
  /** Bytes: what the runs leave of the body. */
  rest: 11,
  /** Bytes: the records that follow, less a Refinement that the runs have read. */
  records: 12,
} as const;
export type Kind = (typeof Kind)[keyof typeof Kind];

/** By kind, the bytes of one number. */
export const WIDTHS = [0, 0, 1, 2, 4, 2, 2, 4, 8, 2, 2];

/** Numbers of one kind in a row, or one stretch of bytes. */
export interface Run {
  kind: Kind;
  /** Its numbers. Bytes have none. */
  count: number;
  /** Its floats are whole multiples of this. With 0 they are taken bit for bit. */
  step: number;
}

export interface FieldMap {
  /** As objects are named, whatever the dialect. */
  tag: number;
  /** The last two are always `rest` and `records`. */
  runs: readonly Run[];
  /** The sender's name for it. Without one it is spelt out each time. */
  id?: number;
}

export const MAX_RUNS = 64;
export const MAX_MAP_IDS = 256;
/** A larger state changes by a Patch. */
export const MAX_DELTA_STATE_BYTES = 1080;

export function runOf(kind: Kind, count = 0, step = 0): Run {
  return { kind, count, step };
}

export const LAST_RUNS = [runOf(Kind.rest), runOf(Kind.records)];

export function isBytes(kind: Kind): boolean {
  return kind <= Kind.counted || kind >= Kind.rest;
}

export function isRotation(kind: Kind): boolean {
  return kind === Kind.quaternion || kind === Kind.rotation;
}

/** Of an object whose type is not known. */
export function opaqueMapOf(tag: number): FieldMap {
  return { tag, runs: LAST_RUNS };
}

function floatsOf(overflow: number, count: number, step: number): Run {
  const width = widthOf(overflow);
  if (width === 8) return step ? runOf(Kind.f64, count, step) : runOf(Kind.u32, 2 * count);
  return runOf(width === 2 ? Kind.f16 : Kind.f32, count, step);
}

/** `times` values of one shape. Nothing for a shape whose bytes are left to `rest`. */
function runsOf(shape: Shape, step: number, times = 1): Run[] | undefined {
  const each = (kind: Kind): Run[] => Array(Math.min(times, MAX_RUNS)).fill(runOf(kind));
  switch (shape.form) {
    case 'integer': {
      const { bits, variable } = shape;
      if (variable) return each(Kind.varint);
      const kind = bits === 8 ? Kind.u8 : bits === 16 ? Kind.u16 : Kind.u32;
      return [runOf(kind, bits === 64 ? 2 * times : times)];
    }
    case 'boolean':
      return [runOf(Kind.u8, times)];
    case 'enum':
      return shape.values.length > 0x80 ? each(Kind.varint) : [runOf(Kind.u8, times)];
    case 'string':
    case 'bytes':
    case 'json':
      return each(Kind.counted);
    case 'float':
      return [floatsOf(shape.overflow, times, step)];
    case 'vector2':
      return [floatsOf(shape.overflow, 2 * times, step)];
    case 'vector3':
      return [floatsOf(shape.overflow, 3 * times, step)];
    case 'quaternion':
      return [runOf(Kind.f16, 4 * times)];
    case 'floats':
      return shape.length ? [floatsOf(shape.overflow, shape.length, step)] : undefined;
    default:
      return undefined;
  }
}

/** Adds the runs of one value. Returns false if its bytes, and all after them, are left to `rest`. */
function addRuns(runs: Run[], shape: Shape, value: unknown, step: Step): boolean {
  if (shape.form === 'struct')
    return shape.fields.every(({ name, shape, optional }, at) => {
      const part = (value as PlainObject)[name];
      if (optional) runs.push(runOf(Kind.u8, 1));
      return part === undefined || addRuns(runs, shape, part, stepAt(step, at));
    });
  if (shape.form === 'array' || shape.form === 'map') runs.push(runOf(Kind.varint));
  if (shape.form === 'map' || (shape.form === 'array' && isNested(shape))) {
    // Only floats gain by runs of their own.
    if (!holdsFloats(shape)) return false;
    return Object.values(value as PlainObject).every((item) => {
      if (shape.form === 'map') runs.push(runOf(Kind.counted));
      return runs.length < MAX_RUNS && addRuns(runs, shape.item, item, step);
    });
  }
  const [item, times] =
    shape.form === 'array' ? [shape.item, (value as unknown[]).length] : [shape, 1];
  const next = times ? runsOf(item, step as number, times) : [];
  runs.push(...(next ?? []));
  return !!next;
}

/** The map of an object's bytes. `steps` has one for each field, or none for a map that is exact. */
export function mapOf(
  layout: Layout,
  object: AnyObject,
  dialect: Dialect,
  steps: readonly Step[] = [],
): FieldMap {
  const runs: Run[] = [];
  const builtIn = isBuiltIn(layout);
  for (const [at, { name, shape, optional }] of layout.fields.entries()) {
    const value = object[name];
    const step = steps[at] ?? 0;
    // These have forms of their own on the wire.
    if (builtIn && (optional || (name === 'scale' && dialect === 'draft' && !object.scaleRate)))
      break;
    if (optional) runs.push(runOf(Kind.u8, 1));
    if (value === undefined) continue;
    if (layout.fields[at] === TIME) runs.push(runOf(Kind.time, 1));
    else if (shape.form === 'quaternion') runs.push(rotationRun(step as number, builtIn));
    else if (!addRuns(runs, shape, value, step)) break;
  }
  return { tag: layout.tag, runs: [...runs.slice(0, MAX_RUNS - 2), ...LAST_RUNS] };
}

function rotationRun(step: number, builtIn: boolean): Run {
  const grid = rotationGrid(step);
  if (!grid) return runOf(Kind.f16, builtIn ? 3 : 4);
  return runOf(builtIn ? Kind.rotation : Kind.quaternion, 4, grid);
}
