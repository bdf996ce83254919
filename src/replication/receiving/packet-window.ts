import { PACKET_WINDOW, type PacketRange } from '../wire/feedback.js';

const Status = { missing: 0, received: 1, held: 2 } as const;
/** A packet is named in this many acks, so that a lost ack seldom causes a resend. */
const ACKS_PER_PACKET = 4;
/** A packet that is missing for this long was not just overtaken. */
const REORDERING_MS = 30;
const NACK_GAP_MS = 200;
/** A gap is named until the chance that every Nack was lost is this small, within these counts. */
const NACKS_PER_GAP = { least: 4, most: 16, chanceOfAllLost: 1e-6 };
const MAX_GAPS = 64;

interface Gap extends PacketRange {
  nacks: number;
  due: number;
}

/** Which of a stream's recent packets have come, and of which we hold all the state. */
export class PacketWindow {
  /** A ring, by sequence number. These no longer wrap. */
  readonly #statuses = new Uint8Array(PACKET_WINDOW);
  /** The first packet that each of the last acks had as news, and then that of the next. */
  readonly #ackStarts = [Infinity];
  #gaps: Gap[] = [];

  constructor(public highest: number) {}

  /** Returns false for a packet that has come before. */
  add(sequence: number, now: number): boolean {
    const skipped = sequence - this.highest - 1;
    if (skipped > 0) {
      const gap = { first: this.highest + 1, count: skipped, nacks: 0, due: now + REORDERING_MS };
      if (this.#gaps.push(gap) > MAX_GAPS) this.#gaps.shift();
    }
    for (let at = Math.max(this.highest, sequence - PACKET_WINDOW) + 1; at <= sequence; at++)
      this.#set(at, Status.missing);
    this.highest = Math.max(this.highest, sequence);
    if (this.#statusOf(sequence) !== Status.missing) return false;
    this.#set(sequence, Status.received);
    if (skipped < 0)
      this.#gaps = this.#gaps.filter(({ first, count }) => count > 1 || first !== sequence);
    return true;
  }

  noteHeld(sequence: number): void {
    this.#set(sequence, Status.held);
    this.#ackStarts.push(Math.min(this.#ackStarts.pop()!, sequence));
  }

  forgetHeld(): void {
    this.#statuses.forEach((status, at, all) => (all[at] = Math.min(status, Status.received)));
  }

  /** The packets to name in an ack, newest first. */
  takeAck(mostRanges: number): PacketRange[] {
    const ranges: PacketRange[] = [];
    const start = Math.max(Math.min(...this.#ackStarts), this.highest - PACKET_WINDOW + 1);
    if (this.#ackStarts.push(Infinity) > ACKS_PER_PACKET) this.#ackStarts.shift();
    for (let sequence = this.highest; sequence >= start; sequence--) {
      if (this.#statusOf(sequence) !== Status.held) continue;
      const last = ranges.at(-1);
      if (last?.first === sequence + 1) {
        last.first--;
        last.count++;
      } else if (ranges.length < mostRanges) ranges.push({ first: sequence, count: 1 });
      else break;
    }
    return ranges;
  }

  get nackDue(): number {
    let due = Infinity;
    for (const gap of this.#gaps) due = Math.min(due, gap.due);
    return due;
  }

  /**
   * The packets to ask for. Nothing says that a repair has come, so each gap is named several times.
   * `loss` is the stream's own, and stands in for that of the way back.
   */
  takeNack(mostRanges: number, loss: number, now: number): PacketRange[] {
    const { least, most, chanceOfAllLost } = NACKS_PER_GAP;
    const due = this.#gaps
      .filter((gap) => gap.due <= now)
      .sort((a, b) => a.nacks - b.nacks)
      .slice(0, mostRanges);
    for (const gap of due) Object.assign(gap, { nacks: gap.nacks + 1, due: now + NACK_GAP_MS });
    // The sender has forgotten a gap outside the window, and answers each Nack for it with everything.
    this.#gaps = this.#gaps.filter(
      ({ nacks, first }) =>
        nacks < least || (nacks < most && this.#covers(first) && loss ** nacks > chanceOfAllLost),
    );
    return due;
  }

  #covers(sequence: number): boolean {
    return sequence > this.highest - PACKET_WINDOW;
  }

  #statusOf(sequence: number): number {
    return this.#covers(sequence)
      ? this.#statuses[sequence & (PACKET_WINDOW - 1)]!
      : Status.missing;
  }

  #set(sequence: number, status: number): void {
    if (this.#covers(sequence)) this.#statuses[sequence & (PACKET_WINDOW - 1)] = status;
  }
}
