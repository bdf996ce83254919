import { ByteReader } from './byte-reader.js';
import { ByteWriter } from './byte-writer.js';
import { checkBytes } from './bytes.js';
import { catalogOf, type Catalog } from './catalog.js';
import { readObject } from './decode.js';
import { encode } from './encode.js';
import { badBytes, badValue, GameStateError } from './error.js';
import { varSize } from './integer.js';
import { dialectOf, type CodecOptions, type Encodable, type KnownObject } from './options.js';
import type { TypeDefinition } from './type-definition.js';
import type { Dialect } from './types.js';

/** The options of a `ChunkDecoder` and of `createDecodeStream`. */
export interface ChunkDecoderOptions<D extends TypeDefinition = never> extends CodecOptions<D> {
  /** An object with a longer body throws `too-large` as soon as its length is read. Default 1 MiB. */
  maxObjectBytes?: number;
}

/**
 * Decodes a byte stream that is cut anywhere, in a time that is linear however small the chunks
 * are. Offsets in its errors count from the last reset.
 */
export class ChunkDecoder<D extends TypeDefinition = never> {
  readonly #catalog: Catalog;
  readonly #dialect: Dialect;
  readonly #limit: number;
  #buffer = new ByteWriter();
  /** Where the next object starts in the buffer. */
  #start = 0;
  /** Bytes of the stream that came before the buffer. */
  #discarded = 0;

  /** Starts with nothing buffered. A wrong option throws `invalid-value`. */
  constructor(options: ChunkDecoderOptions<D> = {}) {
    this.#catalog = catalogOf(options.types);
    this.#dialect = dialectOf(options);
    this.#limit = options.maxObjectBytes ?? 1 << 20;
    if (!(this.#limit >= 0)) throw badValue('maxObjectBytes', 'a byte count', this.#limit);
  }

  /** @internal Vue leaves an object with a tag unwrapped. A proxy would hide private fields. */
  get [Symbol.toStringTag](): string {
    return 'ChunkDecoder';
  }

  /**
   * Copies a chunk in at once, and decodes the objects that are whole by now as you iterate. If you
   * stop early, the next call yields the rest, even with an empty chunk.
   *
   * After an object with a bad body has thrown, the next call goes on behind it. An unreadable tag
   * or length (`malformed`), or a body over `maxObjectBytes` (`too-large`), throws on every call
   * until `reset`.
   */
  push(chunk: Uint8Array): IterableIterator<KnownObject<D>> {
    const buffer = this.#buffer;
    // Moving bytes down only when half are spent keeps the work linear.
    if (this.#start && this.#start >= buffer.at / 2) {
      buffer.target.copyWithin(0, this.#start, buffer.at);
      buffer.at -= this.#start;
      this.#discarded += this.#start;
      this.#start = 0;
    }
    buffer.bytes(checkBytes(chunk, 'chunk'));
    return this.#objects();
  }

  /** Marks the end of the stream. Throws `truncated` if bytes are left over. */
  end(): void {
    const left = this.#buffer.at - this.#start;
    const offset = this.#discarded + this.#start;
    if (left) throw badBytes('truncated', offset, this.#nextSize() ?? 'a tag and a length', left);
  }

  /**
   * Forgets what is buffered. Call it after a gap in the input, which the decoder cannot detect.
   * The next chunk must start with an object.
   */
  reset(): void {
    this.#buffer = new ByteWriter();
    this.#start = this.#discarded = 0;
  }

  *#objects(): Generator<KnownObject<D>> {
    for (let size; (size = this.#nextSize()) && size <= this.#buffer.at - this.#start;) {
      yield this.#read((bytes) => {
        this.#start += size;
        return readObject(new ByteReader(bytes), this.#catalog, this.#dialect) as KnownObject<D>;
      });
    }
  }

  /** The size of the next object, once its tag and length are in. */
  #nextSize(): number | undefined {
    return this.#read((bytes) => {
      const reader = new ByteReader(bytes);
      const hasInteger = (): boolean => reader.remaining >= varSize(reader.peek() ?? 0);
      if (!hasInteger()) return undefined;
      reader.varuint();
      if (!hasInteger()) return undefined;
      const length = Number(reader.varuint());
      if (length <= this.#limit) return reader.position + length;
      throw badBytes('too-large', 0, `a body of at most ${this.#limit} bytes`, length);
    });
  }

  #read<T>(parse: (unread: Uint8Array) => T): T {
    const base = this.#discarded + this.#start;
    try {
      return parse(this.#buffer.target.subarray(this.#start, this.#buffer.at));
    } catch (error) {
      if (!(error instanceof GameStateError) || error.offset === undefined) throw error;
      throw badBytes(error.code, base + error.offset, error.expected!, error.actual!);
    }
  }
}

/** A stream from chunks to objects. Bad bytes or a cut-off tail error it, after the sound objects. */
export function createDecodeStream<D extends TypeDefinition = never>(
  options?: ChunkDecoderOptions<D>,
): TransformStream<Uint8Array, KnownObject<D>> {
  const decoder = new ChunkDecoder(options);
  // Erroring a stream drops its queue, so a failure waits in line and a second stage throws it.
  const stream = new TransformStream({
    transform(chunk: Uint8Array, queue) {
      try {
        for (const object of decoder.push(chunk)) queue.enqueue(object);
      } catch (error) {
        queue.enqueue(error);
      }
    },
    flush(queue) {
      try {
        decoder.end();
      } catch (error) {
        queue.enqueue(error);
      }
    },
  });
  const thrower = new TransformStream({
    transform(item, queue) {
      if (item instanceof Error) throw item;
      queue.enqueue(item);
    },
  });
  return Object.defineProperty(stream, 'readable', { value: stream.readable.pipeThrough(thrower) });
}

/** A stream from objects to chunks, one for each. */
export function createEncodeStream<D extends TypeDefinition = never>(
  options?: CodecOptions<D>,
): TransformStream<Encodable<D>, Uint8Array<ArrayBuffer>> {
  return new TransformStream({
    transform: (object, controller) => controller.enqueue(encode<D>(object, options)),
  });
}
