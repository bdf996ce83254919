// Objects cross threads as numbers in one transferred buffer: cloning an object graph costs a
// hundred times as much.

import type { Catalog } from '../codec/catalog.js';
import { narrow, type Integer } from '../codec/integer.js';
import type { AnyObject, Shape } from '../codec/layout.js';
import type { Quaternion } from '../codec/types.js';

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

  /** Copies a checked object, so that the caller may change it at once. */
  object(object: AnyObject): this {
    const layout = this.catalog.layoutOf(object);
    this.number(this.catalog.layouts.indexOf(layout));
    for (const { name, shape, optional } of layout.fields) {
      const value = object[name];
      if (optional) this.number(value === undefined ? 0 : 1);
      if (value !== undefined) this.#value(shape, value);
    }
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

  #value(shape: Shape, value: unknown): unknown {
    const { form } = shape;
    switch (form) {
      case 'integer': {
        const integer = narrow(value as Integer);
        return typeof integer === 'number' ? this.number(integer) : this.number(NaN).extra(integer);
      }
      case 'float':
      case 'boolean':
        return this.number(Number(value));
      case 'vector2':
      case 'vector3':
      case 'quaternion': {
        const parts = value as Quaternion;
        this.number(parts.x).number(parts.y);
        if (form !== 'vector2') this.number(parts.z);
        return form === 'quaternion' && this.number(parts.w);
      }
      case 'floats':
        return this.#packed(Float32Array, value as number[]);
      case 'array':
        this.number((value as unknown[]).length);
        for (const item of value as unknown[]) this.#value(shape.item, item);
        return;
      case 'indexes':
        return this.#packed(Uint32Array, value as number[]);
      case 'bytes':
        return this.#packed(Uint8Array, value as Uint8Array);
      case 'texture': {
        const { url, payloadType } = value as Record<string, unknown>;
        return this.extra(url === undefined ? { payloadType } : { url });
      }
      case 'string':
      case 'enum':
        return this.extra(value);
    }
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

  object(): AnyObject {
    const layout = this.catalog.layouts[this.number()]!;
    const object: AnyObject = { type: layout.name };
    for (const { name, shape, optional } of layout.fields) {
      if (!optional || this.number()) object[name] = this.#value(shape);
    }
    return object;
  }

  #packed(): ArrayBuffer {
    const bytes = this.number();
    const start = 8 * this.#at;
    this.#at += Math.ceil(bytes / 8);
    return this.#numbers.buffer.slice(start, start + bytes);
  }

  #value(shape: Shape): unknown {
    switch (shape.form) {
      case 'integer': {
        const number = this.number();
        return Number.isNaN(number) ? this.extra() : number;
      }
      case 'float':
        return this.number();
      case 'boolean':
        return this.number() !== 0;
      case 'vector2':
        return { x: this.number(), y: this.number() };
      case 'vector3':
        return { x: this.number(), y: this.number(), z: this.number() };
      case 'quaternion':
        return { x: this.number(), y: this.number(), z: this.number(), w: this.number() };
      case 'floats':
        return new Float32Array(this.#packed());
      case 'indexes':
        return new Uint32Array(this.#packed());
      case 'bytes':
        return new Uint8Array(this.#packed());
      case 'array':
        return Array.from({ length: this.number() }, () => this.#value(shape.item));
      default:
        return this.extra();
    }
  }
}
