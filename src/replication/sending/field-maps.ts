import type { Integer } from '../../codec/integer.js';
import { isNested, type AnyObject, type Layout } from '../../codec/layout.js';
import { ID } from '../../codec/objects/parts.js';
import type { Dialect } from '../../codec/types.js';
import type { Step } from '../../common/precision.js';
import { mapOf, MAX_MAP_IDS, opaqueMapOf, type FieldMap } from '../wire/delta/field-map.js';

/** Of one type. A map without an id is spelt out in each record that uses it. */
const FORMS_WITH_IDS = 16;
const MAX_FORMS = 1024;

/** A sender's field maps. An id is given once, so it means the same on every stream, for good. */
export class FieldMaps {
  /** By tag, and by what of an object changes the places of its fields. */
  readonly #made = new Map<Integer, Map<string, readonly FieldMap[]>>();
  #idCount = 0;
  #formCount = 0;

  constructor(
    readonly dialect: Dialect,
    readonly steps: ReadonlyMap<Layout, readonly Step[]>,
  ) {}

  /** The maps to try for an object: the rounded one if there is one, and then the exact one. Nothing if it has no id. */
  of(layout: Layout, tag: Integer, object: AnyObject): readonly FieldMap[] | undefined {
    if (typeof tag !== 'number' || tag >= 2 ** 32 || (layout.tag && layout.fields[0] !== ID))
      return undefined;
    const form = this.#formOf(layout, object);
    const byForm = this.#made.get(tag) ?? new Map<string, readonly FieldMap[]>();
    const known = byForm.get(form);
    if (known) return known;

    const steps = this.steps.get(layout);
    const exact = layout.tag ? mapOf(layout, object, this.dialect) : opaqueMapOf(tag);
    const maps = steps ? [mapOf(layout, object, this.dialect, steps), exact] : [exact];
    // Arrays of ever new lengths must use up neither the ids nor memory.
    if (byForm.size < FORMS_WITH_IDS && this.#idCount + maps.length <= MAX_MAP_IDS)
      for (const map of maps) map.id = this.#idCount++;
    if (++this.#formCount > MAX_FORMS) this.#forgetUnnamed();
    this.#made.set(tag, byForm.set(form, maps));
    return maps;
  }

  #formOf(layout: Layout, object: AnyObject): string {
    let form = '';
    for (const { name, shape, optional } of layout.fields) {
      if (isNested(shape))
        return JSON.stringify(mapOf(layout, object, this.dialect, this.steps.get(layout)).runs);
      if (shape.form === 'array') form += ` ${(object[name] as unknown[] | undefined)?.length}`;
      else if (optional) form += object[name] === undefined ? '-' : '+';
    }
    return form;
  }

  #forgetUnnamed(): void {
    this.#formCount = 0;
    for (const [tag, byForm] of this.#made) {
      for (const [form, [map]] of byForm) if (map!.id === undefined) byForm.delete(form);
      if (!byForm.size) this.#made.delete(tag);
    }
  }
}
