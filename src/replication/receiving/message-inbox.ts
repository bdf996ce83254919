import { ByteReader } from '../../codec/byte-reader.js';
import type { Catalog } from '../../codec/catalog.js';
import { checkObject } from '../../codec/check.js';
import { enterObject, readBody } from '../../codec/decode.js';
import { attempt, badBytes, GameStateError } from '../../codec/error.js';
import type { AnyObject } from '../../codec/layout.js';
import { keyOf } from '../../common/identity.js';
import { MAX_MESSAGE_BYTES, overLimit } from '../../common/limits.js';
import { hasBit } from '../wire/fragment.js';
import {
  blocksIn,
  MAX_HELD_RANGES,
  MAX_REFUSALS,
  EnvelopeKind,
  WINDOW_BLOCKS,
  type BlockSpan,
  type EnvelopePart,
  type Receipt,
} from '../wire/message.js';
import { readPrerequisites, type Prerequisite } from '../wire/prerequisites.js';
import { readCount } from '../wire/records.js';
import type { ObjectTable } from './object-table.js';
import type { PeerTypes } from './peer-types.js';
import { BlockBuffer } from './block-buffer.js';

/** A message of the largest size, with its serial, time, tag and length. */
const MAX_ENVELOPE_BYTES = MAX_MESSAGE_BYTES + 32;
/** How long a message waits for state that may never come: when we have refused some, and otherwise. */
const STATE_PATIENCE_MS = { afterRefusal: 1000, otherwise: 60_000 };
/** A viewer cannot ask for a message that it missed, and goes on without it after this long. */
const VIEWER_PATIENCE_MS = 300;

interface Held {
  number: number;
  previous: number;
  blocks: BlockBuffer;
  since: number;
  /** Those that are not met yet, once it has been read. */
  prerequisites?: Prerequisite[];
}

/** Where messages go. */
export interface MessageSink {
  /** False while the game is too far behind to take more. */
  isReady(): boolean;
  /** We have never sent anything, so no sender can know of us. */
  isViewer(): boolean;
  deliver(message: AnyObject, timestamp: number, bytes: number): void;
  refusal(error: GameStateError): void;
}

/** Puts one peer's envelopes back in order, and hands on each message once, after the state that it follows. */
export class MessageInbox {
  /** Of the last message that was handed on. It outlasts a leave, so that a peer who returns repeats none. */
  serial = 0;
  /** When we last refused some of the peer's state. */
  refusedStateAt = -Infinity;
  /** In order of number, and apart. */
  #held: Held[] = [];
  #heldBlocks = 0;
  #delivered = 0;
  #refused: number[] = [];

  constructor(
    readonly senderInstance: number,
    readonly catalog: Catalog,
    readonly objects: ObjectTable,
    readonly types: PeerTypes,
  ) {}

  /** Takes a part that is for us, and that follows the envelope `previous`. Without room, its sender repeats it. */
  add(part: EnvelopePart, previous: number, now: number): void {
    const { number, totalBytes } = part;
    if (number <= this.#delivered) return;
    if (totalBytes > MAX_ENVELOPE_BYTES) throw overLimit('bytes in one message', MAX_MESSAGE_BYTES);
    // What is before the next to be handed on was meant for others.
    if (previous <= this.#delivered)
      while (this.#held[0] && this.#held[0].number < number) this.#drop(0);

    const index = this.#held.findLastIndex((each) => each.number <= number);
    const before = this.#held[index];
    if (before?.number === number) {
      before.previous = Math.min(previous, before.previous);
      return before.blocks.add(part);
    }
    const blockCount = blocksIn(totalBytes);
    const overlaps =
      (before && before.number + before.blocks.count > number) ||
      number + blockCount > (this.#held[index + 1]?.number ?? Number.MAX_SAFE_INTEGER);
    if (overlaps) throw badBytes('malformed', 0, 'an envelope apart from the others', number);
    while (this.#heldBlocks + blockCount > WINDOW_BLOCKS) {
      if (this.#held.length === index + 1) return;
      this.#drop(this.#held.length - 1);
    }
    const blocks = new BlockBuffer(totalBytes);
    blocks.add(part);
    this.#held.splice(index + 1, 0, { number, previous, blocks, since: now });
    this.#heldBlocks += blockCount;
  }

  /** Hands on all that is ready. Returns whether there was any. */
  deliver(sink: MessageSink, now: number): boolean {
    const before = this.#delivered;
    for (let next; (next = this.#held[0]) && this.types.isKnown && sink.isReady();) {
      const isSkipping = sink.isViewer() && now - next.since > VIEWER_PATIENCE_MS;
      if (!isSkipping && (next.previous > this.#delivered || !next.blocks.isWhole)) break;
      if (next.blocks.isWhole && !this.#open(next, sink, now) && !isSkipping) break;
      this.#delivered = next.number;
      this.#drop(0);
    }
    return this.#delivered !== before;
  }

  /** Lets go of all that waits. Its sender repeats what it still wants us to have. */
  clear(): void {
    this.#held = [];
    this.#heldBlocks = 0;
  }

  get isEmpty(): boolean {
    return !this.#held.length;
  }

  /** Whether it has handed on any envelope, and so knows where it stands among the public ones. */
  get hasBegun(): boolean {
    return this.#delivered > 0;
  }

  receipt(): Receipt {
    const held: BlockSpan[] = [];
    for (const { number, blocks } of this.#held) {
      for (let block = 0; block < blocks.count; block++) {
        if (!hasBit(blocks.received, block)) continue;
        const last = held.at(-1);
        if (last?.[1] === number + block) last[1]++;
        else if (held.length < MAX_HELD_RANGES) held.push([number + block, number + block + 1]);
      }
    }
    return {
      instance: this.senderInstance,
      delivered: this.#delivered,
      held,
      refused: this.#refused,
    };
  }

  /** Returns false if the envelope must wait. */
  #open(envelope: Held, sink: MessageSink, now: number): boolean {
    const read = (): void => {
      const reader = new ByteReader(envelope.blocks.bytes);
      const kind = reader.u8();
      if (kind === EnvelopeKind.prerequisites) envelope.prerequisites = readPrerequisites(reader);
      else if (kind === EnvelopeKind.message || kind === EnvelopeKind.barrier)
        this.#readMessage(reader, sink);
    };
    if (!envelope.prerequisites) {
      attempt(read, (error) => {
        this.#refused = [...this.#refused, envelope.number].slice(-MAX_REFUSALS);
        if (error.code !== 'type-mismatch') sink.refusal(error);
      });
    }
    const { prerequisites = [], since } = envelope;
    while (prerequisites.length && this.#isMet(prerequisites.at(-1)!)) prerequisites.pop();
    const hasRefused = this.refusedStateAt > since - STATE_PATIENCE_MS.otherwise;
    return (
      !prerequisites.length ||
      now - since > STATE_PATIENCE_MS[hasRefused ? 'afterRefusal' : 'otherwise']
    );
  }

  #isMet({ tag, id, revision, isRemoved }: Prerequisite): boolean {
    if (!this.objects.expects(tag) || this.types.refuses(tag)) return true;
    const key = keyOf(tag, id);
    const known =
      this.objects.revisionOf(key) ??
      (isRemoved ? Infinity : this.objects.removalOf(key)?.revision);
    return (known ?? -Infinity) >= revision;
  }

  #readMessage(reader: ByteReader, sink: MessageSink): void {
    const [serial, timestamp, tag] = [readCount(reader), reader.u32(), enterObject(reader)];
    if (serial <= this.serial) return;
    const layout = this.catalog.byTag.get(tag);
    if (!layout?.isMessage) {
      const text = `A peer sent a message with tag ${tag}. List its defineMessage in \`types\` on both sides`;
      throw new GameStateError('invalid-type', text, { actual: String(tag) });
    }
    if (this.types.refuses(tag)) throw new GameStateError('type-mismatch', 'It has been reported');
    // A game's own types are the same in both dialects.
    const message = readBody(reader, tag, this.catalog, 'gse');
    checkObject(layout, message, true);
    this.serial = serial;
    sink.deliver(message, timestamp, reader.end);
  }

  #drop(index: number): void {
    this.#heldBlocks -= this.#held.splice(index, 1)[0]!.blocks.count;
  }
}
