import type { Layout } from '../codec/layout.js';
import { motionFieldsOf, OWN_BITS, type MotionField } from './fields.js';

/** The start of a head before its object has been drawn. `cursor.ts` fills it in. */
export const UNDRAWN = [0.5, 0.5, 0.5, 0.5, -Infinity];

/** The fields that most types have, with their forms. */
const USUAL = {
  id: 'integer',
  time: 'integer',
  position: 'vector3',
  rotation: 'quaternion',
  scale: 'vector3',
  active: 'boolean',
  parent: 'integer',
};

export interface PlacedField extends MotionField {
  /** Where it starts in a row, or the complement of where it starts in the head. */
  place: number;
}

/** Where a type's fields stand in a slab. A state's numbers are counted as in `codec/row.ts`. */
export interface Format {
  readonly fields: readonly PlacedField[];
  /** Every field is in one of these two. */
  readonly usual: Record<keyof typeof USUAL, PlacedField | undefined>;
  readonly others: readonly PlacedField[];
  /** The interpolated fields that may differ between two states, and those whose rate a sender can give. */
  readonly moving: readonly PlacedField[];
  readonly rated: readonly PlacedField[];
  /** Which of a state's numbers a row holds, and which the head. */
  readonly varying: readonly number[];
  readonly constant: readonly number[];
  /** How many numbers of those may bend, and whether those of a list may. */
  readonly bendCount: number;
  readonly hasBentList: boolean;
}

const formats = new WeakMap<Layout, Format>();

/** Where a field that has a width starts in a slab. */
export function startIn(head: number, row: number, place: number): number {
  return place < 0 ? head + ~place : row + place;
}

function isUsual({ name, shape, width, at, isSmooth, optional }: MotionField): boolean {
  return (
    USUAL[name as keyof typeof USUAL] === shape.form &&
    isSmooth === width > 1 &&
    optional === (name === 'parent') &&
    at < OWN_BITS
  );
}

/** The format of a type's new slabs. From now on, the fields for which `varies` is true are in their rows. */
export function formatOf(layout: Layout, varies?: (at: number) => boolean): Format {
  const old = formats.get(layout);
  if (old && !(varies && old.fields.some(({ place, at }) => place < 0 && varies(at)))) return old;
  const [varying, constant]: [number[], number[]] = [[], []];
  const fields = motionFieldsOf(layout).map((field, at) => {
    const isVarying = (old?.fields[at]!.place ?? -1) >= 0 || varies?.(at);
    const place = isVarying ? varying.length : ~(UNDRAWN.length + constant.length);
    for (let i = 0; i < field.width; i++) (isVarying ? varying : constant).push(field.start + i);
    return { place, ...field };
  });
  const usual = Object.keys(USUAL).map((name) => [
    name,
    fields.find((field) => field.name === name && isUsual(field)),
  ]);
  const format = {
    fields,
    usual: Object.fromEntries(usual) as Format['usual'],
    others: fields.filter((field) => !isUsual(field)),
    moving: fields.filter(({ isSmooth, width, place }) => isSmooth && (!width || place >= 0)),
    rated: fields.filter(({ isSmooth, rateAt }) => isSmooth && rateAt >= 0),
    varying,
    constant,
    bendCount: fields.reduce((sum, { mayBend, width }) => sum + (mayBend ? width : 0), 0),
    hasBentList: fields.some(({ mayBend, width }) => mayBend && !width),
  };
  formats.set(layout, format);
  return format;
}
