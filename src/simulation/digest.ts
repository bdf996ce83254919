// A step's objects travel apart, and any may be lost or overtaken. So the host sends each page the sum
// of the hashes of what that page should hold. When the page gets the same sum, it has that step whole.
//
// Either side may have types, fields or enum values that the other lacks, so only what both have is hashed.

import { ByteWriter } from '../codec/byte-writer.js';
import type { Catalog } from '../codec/catalog.js';
import { compileWire } from '../codec/custom-wire.js';
import type { AnyObject, Layout, Wire } from '../codec/layout.js';
import { PLAYER } from '../common/internal-types.js';
import type { Outline } from './exchange.js';

export function outlineOf(layouts: Iterable<Layout>): Outline {
  return Array.from(layouts, ({ tag, fields }) => [
    tag,
    ...fields.map(({ shape }) => (shape.form === 'enum' ? shape.values.length : 0)),
  ]);
}

/** What both have, in the order of `ours`. */
export function commonOutline(ours: Outline, theirs: Outline): Outline {
  return ours.flatMap((type) => {
    const other = theirs.find(([tag]) => tag === type[0]);
    return other ? [type.slice(0, other.length).map((each, at) => Math.min(each, other[at]!))] : [];
  });
}

/** Hashes the part of each object that an outline covers. */
export class Hasher {
  /** By type. `unknown` has the enum values that the other side reads as absent. */
  readonly #types = new Map<string, { wire: Wire; unknown: [field: string, value: string][] }>();
  readonly #hashes = new WeakMap<AnyObject, number>();
  readonly #writer = new ByteWriter();

  constructor(catalog: Catalog, outline: Outline) {
    for (const [tag, ...counts] of [...outline, ...outlineOf([catalog.byTag.get(PLAYER.tag)!])]) {
      const layout = catalog.byTag.get(tag!)!;
      const fields = layout.fields.slice(0, counts.length);
      const unknown = fields.flatMap(({ name, shape, optional }, at) =>
        shape.form === 'enum' && optional
          ? shape.values.slice(counts[at]).map((value): [string, string] => [name, value])
          : [],
      );
      this.#types.set(layout.name, { wire: compileWire({ ...layout, fields }), unknown });
    }
  }

  digestOf(...groups: Iterable<AnyObject>[]): number {
    let sum = 0;
    for (const objects of groups)
      for (const object of objects)
        sum = (sum + (this.#hashes.get(object) ?? this.#hash(object))) | 0;
    return sum >>> 0;
  }

  #hash(object: AnyObject): number {
    const type = this.#types.get(object.type);
    if (!type) return 0;
    let readable = object;
    for (const [field, value] of type.unknown)
      if (object[field] === value) readable = { ...readable, [field]: undefined };
    const writer = this.#writer;
    writer.at = 0;
    type.wire.write(writer, readable, 'gse');
    let hash = type.wire.layout.tag;
    for (const byte of writer.toBytes()) {
      hash = Math.imul(hash ^ byte, 0x5bd1e995);
      // Without this, opposite changes to two objects could cancel in the sum.
      hash ^= hash >>> 15;
    }
    this.#hashes.set(object, (hash = Math.imul(hash, 0x5bd1e995)));
    return hash;
  }
}
