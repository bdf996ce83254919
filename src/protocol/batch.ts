// Objects cross threads as numbers in one transferred buffer: cloning an object graph costs a
// hundred times as much.

import type { Catalog } from '../codec/catalog.js';
import { narrow } from '../codec/integer.js';
import type { AnyObject, Shape } from '../codec/layout.js';
import { rowFormatOf, flatten, rowWidthOf, type Row, unflatten } from '../codec/row.js';
import { setUnread, unreadOf } from '../codec/unread.js';

/**
 * The numbers, then what is not a number, in order of use. Those are rare, and are cloned. Without
 * any it is the buffer alone, the quickest message to make and to read.
 */
export type Batch = ArrayBuffer | [numbers: ArrayBuffer, ...extras: unknown[]];

export function isBatch(message: unknown): message is Batch {
  return message instanceof ArrayBuffer || Array.isArray(message);
}

export function postBatch(port: MessagePort, batch: Batch): void {
  port.postMessage(batch, [Array.isArray(batch) ? batch[0] : batch]);
}

/** A buffer that a mesh has grown past this is let go. */
const LARGEST_KEPT = 1 << 17;

type PackedType = typeof Uint8Array | typeof Uint32Array | typeof Float32Array;

const PACKED: Partial<Record<Shape['form'], PackedType>> = {
  floats: Float32Array,
  indexes: Uint32Array,
  bytes: Uint8Array,
};

export class BatchWriter {
  #numbers = new Float64Array(256);
  #length = 0;
  #extras: unknown[] = [];

  constructor(readonly catalog: Catalog) {}

  get isEmpty(): boolean {
    return this.#length === 0;
  }

  number(value: number): this {
    if (this.#length === this.#numbers.length) this.#grow(1);
    this.#numbers[this.#length++] = value;
    return this;
  }

  extra(value: unknown): this {
    this.#extras.push(value);
    return this;
  }

  /** Copies a checked object, so that the caller may change it at once. Most become just their row. */
  object(object: AnyObject): this {
    const layout = this.catalog.layoutOf(object);
    const { columns, isComplete } = rowFormatOf(layout);
    const [start, extraCount] = [this.#length, this.#extras.length];
    const index = this.catalog.layouts.indexOf(layout);
    this.number(index);
    for (const { name, shape, optional, width } of columns) {
      const value = object[name];
      if (optional && !width) this.number(value === undefined ? 0 : 1);
      if (width || value !== undefined) this.#value(shape, width, value);
    }
    const unread = layout.base && unreadOf(object);
    if (isComplete && !unread && this.#extras.length === extraCount) return this;
    this.#numbers[start] = ~index;
    if (layout.base) this.extra(unread);
    return this;
  }

  take(): Batch {
    const { buffer } = this.#numbers.slice(0, this.#length);
    this.#length = 0;
    if (this.#numbers.length > LARGEST_KEPT) this.#numbers = new Float64Array(256);
    if (!this.#extras.length) return buffer;
    const batch: Batch = [buffer, ...this.#extras];
    this.#extras = [];
    return batch;
  }

  #grow(count: number): void {
    const larger = new Float64Array(2 * (this.#length + count));
    larger.set(this.#numbers);
    this.#numbers = larger;
  }

  /** A byte count, and the items as they lie in memory. */
  #packed(Type: PackedType, items: ArrayLike<number>): void {
    const bytes = items.length * Type.BYTES_PER_ELEMENT;
    const count = Math.ceil(bytes / 8);
    this.number(bytes);
    if (this.#length + count > this.#numbers.length) this.#grow(count);
    new Type(this.#numbers.buffer, 8 * this.#length, items.length).set(items);
    this.#length += count;
  }

  #value(shape: Shape, width: number, value: unknown): void {
    const { form } = shape;
    if (width) {
      if (typeof value === 'bigint' && typeof (value = narrow(value)) === 'bigint')
        this.extra(value);
      if (this.#length + width > this.#numbers.length) this.#grow(width);
      this.#length = flatten(shape, value, this.#numbers, this.#length);
    } else if (form === 'array') {
      const itemWidth = rowWidthOf(shape.item);
      this.number((value as unknown[]).length);
      for (const item of value as unknown[]) this.#value(shape.item, itemWidth, item);
    } else if (form in PACKED) this.#packed(PACKED[form]!, value as number[]);
    else this.extra(value);
  }
}

export class BatchReader {
  readonly #numbers: Float64Array<ArrayBuffer>;
  readonly #extras: unknown[];
  #at = 0;
  #extraAt = 1;

  constructor(
    readonly catalog: Catalog,
    batch: Batch,
  ) {
    this.#extras = Array.isArray(batch) ? batch : [batch];
    this.#numbers = new Float64Array(this.#extras[0] as ArrayBuffer);
  }

  get done(): boolean {
    return this.#at >= this.#numbers.length;
  }

  number(): number {
    return this.#numbers[this.#at++]!;
  }

  extra<T>(): T {
    return this.#extras[this.#extraAt++] as T;
  }

  /** The next object if it is just a row, without building it. Otherwise nothing is read. */
  row(): Row | undefined {
    const layout = this.catalog.layouts[this.#numbers[this.#at]!];
    if (!layout) return undefined;
    const at = this.#at + 1;
    this.#at = at + rowFormatOf(layout).width;
    return { layout, numbers: this.#numbers, at, object: undefined };
  }

  skip(count: number): void {
    this.#at += count;
  }

  object(): AnyObject {
    const index = this.number();
    const layout = this.catalog.layouts[index < 0 ? ~index : index]!;
    const object: AnyObject = { type: layout.name };
    for (const { name, shape, optional, width } of rowFormatOf(layout).columns)
      if (width || !optional || this.number()) this.#value(shape, width, object, name);
    return index < 0 && layout.base ? setUnread(object, this.extra()) : object;
  }

  #value(shape: Shape, width: number, holder: Record<string, unknown>, key: string | number): void {
    const { form } = shape;
    if (width) {
      const first = this.#numbers[this.#at]!;
      if (first === Infinity) holder[key] = this.extra();
      else if (!Number.isNaN(first))
        unflatten(shape, undefined, this.#numbers, this.#at, holder, key);
      this.#at += width;
    } else if (form === 'array') {
      const [count, itemWidth] = [this.number(), rowWidthOf(shape.item)];
      const items = (holder[key] = [] as unknown) as typeof holder;
      for (let at = 0; at < count; at++) this.#value(shape.item, itemWidth, items, at);
    } else if (form in PACKED) {
      const [bytes, start] = [this.number(), 8 * this.#at];
      this.#at += Math.ceil(bytes / 8);
      holder[key] = new PACKED[form]!(this.#numbers.buffer.slice(start, start + bytes));
    } else holder[key] = this.extra();
  }
}
