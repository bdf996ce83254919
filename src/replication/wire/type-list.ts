// What peers compare their types by. A type is a list of parts, in wire order: one for each field, and
// for what is inside it. A part is the hash of its path and its field type, and then of each enum value.
//
//   Table   round u8 | hands array | hands[] struct | hands[].who string | hands[] end
//
// Two types agree if one's parts begin the other's, and the same holds within each part.
//
//   Types   u32 hash of the whole list, which is enough where that is the same

import { hashOf, type Catalog } from '../../codec/catalog.js';
import { widthOf } from '../../codec/float.js';
import type { Integer } from '../../codec/integer.js';
import type { Field, Shape } from '../../codec/layout.js';
import { isInternal, REPLY_TAG_OFFSET } from '../../common/internal-types.js';
import { isBuiltIn } from '../../common/precision.js';

/** As `$types` has it. */
export interface ListedType {
  tag: Integer;
  name: number;
  parts: number[][];
}

export interface Part {
  path: string;
  hashes: number[];
  /** It is a field that a peer's shorter body cannot do without. */
  isRequired?: boolean;
}

export interface OwnType {
  tag: number;
  /** For a reply, that of its request. */
  typeTag: number;
  name: string;
  parts: Part[];
}

/** How a value lies on the wire. Shapes are spelt out here, so that changing one changes no hash. */
function nameOf(shape: Shape): string {
  if (shape.form === 'integer')
    return `${shape.variable ? 'var' : ''}${shape.signed ? 'i' : 'u'}${shape.bits}`;
  return shape.form === 'float' ? `f${8 * widthOf(shape.overflow)}` : shape.form;
}

function partsOf(path: string, shape: Shape, optional = false): Part[] {
  const partOf = (text: string, values: readonly string[] = []): Part => ({
    path,
    hashes: [`${path} ${text}`, ...values].map(hashOf),
  });
  const own = partOf(nameOf(shape) + (optional ? '?' : ''), 'values' in shape ? shape.values : []);
  if ('item' in shape) return [own, ...partsOf(`${path}[]`, shape.item)];
  if (shape.form !== 'struct') return [own];
  const inside = shape.fields.flatMap((each) =>
    partsOf(`${path}.${each.name}`, each.shape, each.optional),
  );
  return [own, ...inside, partOf('end')];
}

function partsOfFields(fields: readonly Field[]): Part[] {
  return fields.flatMap(({ name, shape, optional, default: fallback }) => {
    const parts = partsOf(name, shape, optional);
    parts[0]!.isRequired = !optional && fallback === undefined;
    return parts;
  });
}

/** The first of our parts that another list has in another way, and the first that it lacks and must have. */
export function firstDifferingPart(
  ours: readonly Part[],
  theirs: readonly number[][],
): { differing?: Part; lacking?: Part } {
  return {
    differing: ours.find(({ hashes }, at) =>
      hashes.some((hash, index) => hash !== (theirs[at]?.[index] ?? hash)),
    ),
    lacking: ours.slice(theirs.length).find(({ isRequired }) => isRequired),
  };
}

/** A game's own types and replies. */
export class TypeList {
  readonly types: OwnType[];
  readonly listed: ListedType[];
  /** Absent if there are none, and then there is nothing to misread. */
  readonly hash?: number;

  constructor({ layouts }: Catalog) {
    const own = layouts.filter((layout) => !isBuiltIn(layout) && !isInternal(layout.name));
    this.types = own
      .flatMap(({ name, tag, fields, reply }) => [
        { tag, typeTag: tag, name, parts: partsOfFields(fields) },
        ...(reply
          ? [
              {
                tag: REPLY_TAG_OFFSET + tag,
                typeTag: tag,
                name: `${name}.reply`,
                parts: partsOfFields(reply),
              },
            ]
          : []),
      ])
      .sort((a, b) => a.tag - b.tag);
    this.listed = this.types.map(({ tag, name, parts }) => ({
      tag,
      name: hashOf(name),
      parts: parts.map(({ hashes }) => hashes),
    }));
    if (own.length) this.hash = hashOf(JSON.stringify(this.listed));
  }
}
