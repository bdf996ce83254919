import { badValue } from '../codec/error.js';
import type { Layout } from '../codec/layout.js';
import { rowFormatOf } from '../codec/row.js';
import type { TypeDefinition } from '../codec/type-definition.js';
import { Moment } from '../motion/moment.js';
import { sampleColumns } from '../motion/sampling.js';
import type { TypeName, Peer, ObjectNamed, PeerState } from './peer.js';
import type { SampleOptions } from './sample-clock.js';

/** The options of `sampleInto`. `mode` and `time` work as in `sampleAll`. */
export interface SampleIntoOptions<Field = string> extends Omit<SampleOptions, 'into'> {
  /**
   * The fields to write, in this order. A vector or a quaternion takes a number for each axis, a
   * boolean is 0 or 1, an enum is its index, an absent field is `NaN`, and a bigint is `Infinity`.
   * Text, blobs and lists throw `invalid-value`.
   */
  fields: readonly Field[];
}

const moment = /* @__PURE__ */ new Moment();
const chosen: number[] = [];

/** Lists in `chosen` the places of named fields among a type's, and returns how many numbers they take together. */
function chooseColumns(layout: Layout, names: readonly string[]): number {
  if (!Array.isArray(names) || !names.length)
    throw badValue('fields', 'a list of field names', names);
  const { columns } = rowFormatOf(layout);
  let width = 0;
  for (let index = 0; index < names.length; index++) {
    let at = columns.length - 1;
    while (at >= 0 && columns[at]!.name !== names[index]) at--;
    if (!columns[at]?.width)
      throw badValue(
        'fields',
        `fields of ${layout.name} that are numbers, vectors or quaternions`,
        names[index],
      );
    width += columns[(chosen[index] = at)]!.width;
  }
  chosen.length = names.length;
  return width;
}

/**
 * Writes some fields of all of a peer's objects of one type into an array, one object after
 * another, and builds no object. Returns how many there are; if the array is too short, it holds as
 * many whole objects as fit.
 *
 * An object's place can change when another comes or goes, so add `'id'` to `fields` to tell them
 * apart. Parents are not applied.
 */
export function sampleInto<D extends TypeDefinition, N extends TypeName<D>>(
  peer: Peer<D>,
  type: N,
  array: Float32Array | Float64Array | Int32Array | Uint32Array,
  options: SampleIntoOptions<Exclude<keyof ObjectNamed<N, D>, 'type'>>,
): number;
export function sampleInto(
  peer: unknown,
  type: string,
  array: Float32Array | Float64Array | Int32Array | Uint32Array,
  options: SampleIntoOptions<unknown>,
): number {
  const { own, catalog, clock } = (peer ?? {}) as PeerState;
  if (!own) throw badValue('peer', "one of a game's peers", peer);
  if (!ArrayBuffer.isView(array) || typeof array[0] === 'bigint' || !('length' in array))
    throw badValue('array', 'a typed array of numbers', array);
  const layout = catalog.byName.get(type) ?? catalog.layoutOf({ type });
  const stride = chooseColumns(layout, options?.fields as string[]);
  clock.read(options, moment).isCommon = true;
  const { all } = own;
  let count = 0;
  for (let index = 0; index < all.length; index++) {
    const entity = all[index]!.layout === layout && all[index]!.entityAt(moment);
    if (entity && ++count * stride <= array.length)
      sampleColumns(entity, moment, chosen, array, (count - 1) * stride);
  }
  return count;
}
