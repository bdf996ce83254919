import type { Circuit } from './circuit.js';
import { ErrorGate } from './error-gate.js';
import type { Lane } from './lane.js';
import { PACKET_OVERHEAD_BYTES } from './limits.js';
import { RateMeter } from './meters.js';
import type { Route } from './route.js';
import { removalOf, revised, type Entry, type Group } from './store.js';

/** What was not sent or not believed, counted since the link began. */
export interface DropCounts {
  /** Outgoing states that a newer one replaced before they could leave. */
  superseded: number;
  /** Incoming states and packets that came after newer ones, or after their sender left. */
  late: number;
  /** Incoming packets that came twice. */
  duplicate: number;
  /** Incoming objects and packets that broke the format or its rules. */
  invalid: number;
  /** Incoming objects, fragments and senders past a limit. */
  overLimit: number;
}

/** How one link is doing. Rates and averages cover the last few seconds. */
export interface LinkStats {
  /** Absent until a receiver has answered. */
  roundTripMs?: number;
  /** The share of incoming packets that were lost, from 0 to 1. */
  loss: number;
  /** The share of outgoing packets that were lost. Absent until a receiver has answered. */
  outgoingLoss?: number;
  /** Of incoming packets. */
  jitterMs: number;
  /** Bits per second, with 80 bytes a packet counted for the layers below. */
  sendBitrate: number;
  receiveBitrate: number;
  /** The most that may be sent now: the cap, or less while backing off. */
  allowedBitrate: number;
  /** From a peer's `publish` to arrival here, on average. Absent until a change has arrived. */
  stateAgeMs?: number;
  packetsSent: number;
  packetsReceived: number;
  dropped: DropCounts;
}

/** The replica's side of one `connect` or `attach`. */
export class LinkState {
  readonly lanes = new Set<Lane>();
  readonly routes = new Set<Route>();
  readonly errors = new ErrorGate();
  /** The objects that are not of interest to this link. */
  readonly hidden = new Set<string>();
  readonly dropped: DropCounts = { superseded: 0, late: 0, duplicate: 0, invalid: 0, overLimit: 0 };
  /** Its peer was here before it, through another link. */
  reachesKnownPeer = false;
  roundTripMs?: number;
  outgoingLoss?: number;
  #stateAgeMs?: number;
  #packetsSent = 0;
  #packetsReceived = 0;
  readonly #sentBits = new RateMeter(1000);
  readonly #receivedBits = new RateMeter(1000);

  constructor(
    readonly id: number,
    readonly twoWay: boolean,
    readonly maxBitrate: number,
    readonly circuit: Circuit,
  ) {}

  offer(group: Group, now: number): void {
    const shown = this.shown(group);
    if (shown) for (const lane of this.lanes) lane.offer(shown, now);
  }

  shown(group: Group): Group | undefined {
    const entries = this.hidden.size
      ? group.entries.filter(({ key }) => !this.hidden.has(key))
      : group.entries;
    return entries.length ? { entries, priority: group.priority } : undefined;
  }

  /** To the receiver, an object that goes out of interest is removed, and one that comes in is new. */
  reveal(entry: Entry, priority: number, visible: boolean, revision: number, now: number): void {
    const told = visible ? revised(entry, revision) : removalOf(entry, revision, now);
    for (const lane of this.lanes) lane.offer({ entries: [told], priority }, now);
  }

  /** A peer is heard after a silence. If it missed us too, its requests may all have been lost. */
  catchUp(instance: number, now: number): void {
    this.circuit.requestFullState(instance);
    if (this.twoWay) for (const lane of this.lanes) lane.refresh(now);
  }

  dropLane(lane: Lane): void {
    if (this.lanes.delete(lane)) this.dropped.superseded += lane.scheduler.superseded;
  }

  noteSent(bytes: number, now: number): void {
    this.#packetsSent++;
    this.#sentBits.add(8 * (bytes + PACKET_OVERHEAD_BYTES), now);
  }

  noteReceived(bytes: number, now: number): void {
    this.#packetsReceived++;
    this.#receivedBits.add(8 * (bytes + PACKET_OVERHEAD_BYTES), now);
  }

  noteStateAge(ageMs: number): void {
    this.#stateAgeMs = 0.9 * (this.#stateAgeMs ?? ageMs) + 0.1 * ageMs;
  }

  stats(now: number): LinkStats {
    const lanes = [...this.lanes];
    const routes = [...this.routes];
    const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);
    const superseded = sum(
      [this.dropped, ...lanes.map((lane) => lane.scheduler)].map((each) => each.superseded),
    );
    const mean = (values: number[]): number => sum(values) / (values.length || 1);
    return {
      roundTripMs: this.roundTripMs,
      loss: mean(routes.map((route) => route.loss(now))),
      outgoingLoss: this.outgoingLoss,
      jitterMs: mean(routes.map((route) => route.jitterMs)),
      sendBitrate: this.#sentBits.perSecond(now),
      receiveBitrate: this.#receivedBits.perSecond(now),
      allowedBitrate: sum(lanes.map((lane) => lane.budget.bitrate)),
      stateAgeMs: this.#stateAgeMs,
      packetsSent: this.#packetsSent,
      packetsReceived: this.#packetsReceived,
      dropped: { ...this.dropped, superseded },
    };
  }
}
