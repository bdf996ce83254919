// A saved room is JSON. docs/reference/saving.md describes it.
// Every later release must open fixtures/version-1.json.

import { createHash } from 'node:crypto';
import { ByteReader } from '../../codec/byte-reader.js';
import { ByteWriter } from '../../codec/byte-writer.js';
import type { Catalog } from '../../codec/catalog.js';
import { checkLiveObject } from '../../codec/check.js';
import { GameStateError, textOf } from '../../codec/error.js';
import type { AnyObject, Layout } from '../../codec/layout.js';
import { wireOf } from '../../codec/wire.js';
import { isInternal, isShareable, sharedNameOf } from '../../common/internal-types.js';
import { firstDifferingPart, TypeList, type Part } from '../../replication/index.js';
import { parseRecord } from '../../room/protocol.js';

const FORMAT = 'gamestate-rtp room';
const VERSION = 1;

export interface SavedObject {
  object: AnyObject;
  /** By the server. */
  isHeld: boolean;
}

interface SavedType {
  name: string;
  tag: number;
  /** As peers compare their types by. A built-in type has none. */
  parts: number[][];
  /** Each is a body, in Base64. */
  objects: string[];
  /** Indexes into `objects`. */
  held: number[];
}

function checksumOf(types: unknown): string {
  return createHash('sha256').update(JSON.stringify(types)).digest('hex').slice(0, 16);
}

function unreadable(why: string, path?: string): GameStateError {
  return new GameStateError('store-failed', `The room's save cannot be read: ${why}`, { path });
}

/** Reads and writes one room's saves. What it has read and does not know, it writes back. */
export class SaveCodec {
  /** The types that the save has and the game lacks. */
  readonly unknown: SavedType[] = [];
  /** By tag. A save's type may have more fields than ours, which its objects then keep. */
  readonly #savedParts = new Map<number, number[][]>();
  readonly #parts: Map<number, Part[]>;
  readonly #bodies = new WeakMap<AnyObject, string>();
  readonly #writer = new ByteWriter();

  constructor(readonly catalog: Catalog) {
    this.#parts = new Map(new TypeList(catalog).types.map(({ tag, parts }) => [tag, parts]));
  }

  write(objects: readonly SavedObject[]): string {
    const byName = new Map<string, SavedType>();
    for (const { object, isHeld } of objects) {
      const type = byName.get(object.type) ?? this.#describe(this.catalog.layoutOf(object));
      byName.set(object.type, type);
      if (isHeld) type.held.push(type.objects.length);
      type.objects.push(this.#bodies.get(object) ?? this.#encode(object));
    }
    const types = [...byName.values(), ...this.unknown];
    return JSON.stringify({ format: FORMAT, version: VERSION, checksum: checksumOf(types), types });
  }

  /** Throws `store-failed`. */
  read(text: unknown): SavedObject[] {
    const save = typeof text === 'string' ? parseRecord(text) : undefined;
    if (save?.format !== FORMAT) throw unreadable('it is cut short, or is no saved room');
    if (save.version !== VERSION)
      throw unreadable(`it is not of version ${VERSION}, and may be from a later release`);
    if (!Array.isArray(save.types) || save.checksum !== checksumOf(save.types))
      throw unreadable('it is damaged, as its checksum is wrong');
    return (save.types as SavedType[]).flatMap((type) => this.#readType(type));
  }

  #readType(type: SavedType): SavedObject[] {
    const { byName, byTag } = this.catalog;
    const layout = byName.get(type.name) ?? byTag.get(type.tag);
    if (!layout || !isShareable(layout) || isInternal(layout.name)) {
      this.unknown.push(type);
      return [];
    }
    const { differing, lacking } = firstDifferingPart(
      this.#parts.get(layout.tag) ?? [],
      type.parts,
    );
    const path = `${layout.name}.${(differing ?? lacking)?.path}`;
    if (differing) throw unreadable(`${path} was moved, renamed, retyped or removed since`, path);
    if (lacking) throw unreadable(`${path} is new, and has no default`, path);
    this.#savedParts.set(layout.tag, type.parts);
    const wire = wireOf(byName.get(sharedNameOf(layout.name))!);
    const held = new Set(type.held);
    try {
      return type.objects.map((body, index) => {
        const bytes = new Uint8Array(Buffer.from(body, 'base64'));
        const object = Object.assign(wire.read(new ByteReader(bytes), 'gse'), {
          type: layout.name,
        });
        checkLiveObject(layout, object);
        return { object, isHeld: held.has(index) };
      });
    } catch (cause) {
      throw unreadable(`a ${layout.name} does not fit its type: ${textOf(cause)}`, layout.name);
    }
  }

  #describe({ name, tag }: Layout): SavedType {
    const ours = this.#parts.get(tag)?.map(({ hashes }) => hashes) ?? [];
    const saved = this.#savedParts.get(tag) ?? [];
    const longer = <Item>(a: Item[] = [], b: Item[] = []): Item[] => (a.length < b.length ? b : a);
    const parts = longer(ours, saved).map((_, at) => longer(ours[at], saved[at]));
    return { name, tag, parts, objects: [], held: [] };
  }

  #encode(object: AnyObject): string {
    const writer = this.#writer;
    writer.at = 0;
    wireOf(this.catalog.byName.get(sharedNameOf(object.type))!).write(writer, object, 'gse');
    const body = Buffer.from(writer.toBytes()).toString('base64');
    this.#bodies.set(object, body);
    return body;
  }
}
