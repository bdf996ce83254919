import type { Ack, Address, Progress } from '../wire/feedback.js';
import { sequenceDistance, type Header } from '../wire/packet.js';
import { BaseStore } from './base-store.js';
import type { InputTracker } from './input-tracker.js';
import type { Provider } from './object-table.js';
import { PacketWindow } from './packet-window.js';
import { PathMonitor } from './path-monitor.js';

/** A new epoch, or a wish for an inventory, is sent this often. Every later ack has it too. */
const ANNOUNCEMENTS = 4;
const MAX_PROGRESS = 256;

/** What a stream needs of the peer that it comes from. */
export interface StreamOwner {
  readonly key: string;
  readonly inputs: InputTracker;
  /** A number that no stream of ours has had as its epoch. */
  nextEpoch(): number;
  /** Readies the peer's tables to take all its state again. */
  expectEverything(): void;
}

/** One stream of one peer, as it arrives over one link: what has come, and what we owe its sender. */
export class ReceiveStream implements Provider {
  readonly address: Address;
  readonly path = new PathMonitor();
  readonly bases = new BaseStore();
  readonly packets: PacketWindow;
  /** By transfer, the newest word on it that we have not sent. */
  readonly progress = new Map<number, Progress>();
  /** What its sender has shown that it reads. Release 1.0 reads neither. */
  readonly senderReads: { acks: boolean; readonly nacks: boolean };
  heardAt: number;
  isSilent = false;
  /** When state that we have not yet acknowledged came. */
  unacknowledgedSince = Infinity;
  #newestSentAt = -Infinity;
  #epoch: number;
  #inventoryRequests = 0;
  #announcementsLeft = 0;

  constructor(
    { instance, stream, sequence, readsMessages = false }: Header,
    readonly owner: StreamOwner,
    now: number,
  ) {
    this.address = { instance, stream };
    // Nacks and messages came with the same release.
    this.senderReads = { acks: false, nacks: readsMessages };
    this.packets = new PacketWindow(sequence - 1);
    this.heardAt = now;
    this.#epoch = owner.nextEpoch();
    this.#announce();
  }

  /** When an ack is worth a packet of its own. */
  get ackDue(): number {
    if (this.#announcementsLeft) return -Infinity;
    return this.senderReads.acks ? this.unacknowledgedSince : Infinity;
  }

  /** Returns the packet's sequence number, unwrapped; nothing if it has come before. */
  accept(header: Header, bytes: number, sentAt: number, now: number): number | undefined {
    const { highest } = this.packets;
    const ahead = sequenceDistance(highest, header.sequence);
    // After a long outage the numbers alone cannot say which way is forward, but the time can.
    const isAhead = sentAt === this.#newestSentAt ? ahead < 0x8000 : sentAt > this.#newestSentAt;
    const sequence = isAhead
      ? highest + ahead
      : highest - sequenceDistance(header.sequence, highest);
    if (!this.packets.add(sequence, now)) return undefined;
    this.path.add(bytes, Math.max(0, sequence - highest), sentAt, now);
    this.#newestSentAt = Math.max(this.#newestSentAt, sentAt);
    this.heardAt = now;
    this.isSilent = false;
    return sequence;
  }

  noteProgress(transfer: number, received: Uint8Array): void {
    if (this.progress.size < MAX_PROGRESS)
      this.progress.set(transfer, { kind: 'progress', ...this.address, transfer, received });
  }

  takeBackAcks(): void {
    this.#epoch = this.owner.nextEpoch();
    this.packets.forgetHeld();
    this.progress.clear();
    this.owner.expectEverything();
    this.#announce();
  }

  requestInventory(): void {
    this.#inventoryRequests++;
    this.#announce();
  }

  takeAck(mostRanges: number): Ack {
    this.unacknowledgedSince = Infinity;
    this.#announcementsLeft = Math.max(0, this.#announcementsLeft - 1);
    const ranges = this.packets.takeAck(mostRanges);
    return {
      kind: 'ack',
      instance: this.address.instance,
      stream: this.address.stream,
      epoch: this.#epoch,
      inventoryRequests: this.#inventoryRequests,
      ranges,
    };
  }

  #announce(): void {
    this.#announcementsLeft = ANNOUNCEMENTS;
  }
}
