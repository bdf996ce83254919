// What RTP does not reach takes LiveKit's lossy data packets. Each is one byte of flags, and then
// one of our packets if it has one:
//
//   01  a packet of my state follows
//   02  a packet of my room-wide stream follows
//   04  I receive only some players: send a room-wide stream, and your state only if I ask
//   08  send me your state this way
//
// A request holds for a few seconds, and is repeated. So a room that needs none of this has none.

import type { RemoteParticipant, Room } from 'livekit-client';
import type { ChannelMessage } from '../protocol/messages.js';
import { NAME } from './carrier-publication.js';
import { splitDestinations } from './datagram.js';

const Flag = { state: 0x01, roomWide: 0x02, selects: 0x04, wantsState: 0x08 } as const;

const REPEAT_MS = 900;
/** A hidden tab's timers run once a second, and a few requests in a row may be lost. */
const REQUEST_HOLDS_MS = 6000;
/** The client queues packets while it has no connection. Past this many, newer ones are dropped. */
const MAX_WAITING = 128;
/** Each receiver gets a packet's list of destinations too. In place of a longer one, it goes to everyone. */
const MAX_DESTINATIONS = { state: 32, roomWide: 8 };
/** Stands for the participants whom we cannot address. */
const UNKNOWN = '';

type Audience = string[] | 'everyone';

function audienceOf(identities: string[], most: number): Audience {
  return identities.length > most || identities.includes(UNKNOWN) ? 'everyone' : identities;
}

/** The identities that have lately asked for something. */
class Requests {
  readonly #askedAt = new Map<string, number>();

  get size(): number {
    return this.#askedAt.size;
  }

  has(identity: string): boolean {
    return this.#askedAt.has(identity);
  }

  identities(): string[] {
    return [...this.#askedAt.keys()];
  }

  /** Returns whether it is the only one, and new. */
  add(identity: string, now: number): boolean {
    const isFirst = !this.size;
    this.#askedAt.set(identity, now);
    return isFirst;
  }

  delete(identity: string): void {
    this.#askedAt.delete(identity);
  }

  expire(now: number): void {
    for (const [identity, at] of this.#askedAt)
      if (now - at > REQUEST_HOLDS_MS) this.delete(identity);
  }
}

export interface DataListener {
  packet(message: Omit<ChannelMessage, 'link'>): void;
  /** Someone needs a stream that no one did before. */
  demand(): void;
}

/** Sends and reads our data packets, and knows who needs which. */
export class DataPackets {
  /** We have no carrier that works, so our state goes this way to all who have not left us out. */
  replacesCarrier = false;
  /** We receive only some players. */
  selects = false;
  readonly #selecting = new Requests();
  readonly #wantingState = new Requests();
  #asked = { at: -Infinity, identities: new Set<string>() };
  #announcedAt = -Infinity;
  /** When anyone last said that it selects. */
  #selectedAt = -Infinity;
  #waitingCount = 0;

  constructor(
    readonly room: Room,
    readonly listener: DataListener,
  ) {}

  get isAllowed(): boolean {
    return !!this.room.localParticipant.permissions?.canPublishData;
  }

  get isStateWanted(): boolean {
    return this.replacesCarrier || this.#wantingState.size > 0;
  }

  /** It outlasts the last request, so that no one can make us start it over and over. */
  get isRoomWideWanted(): boolean {
    return this.#selectedAt > -Infinity;
  }

  /** `sender` is absent for a hidden participant, or one that we have not been told of yet. */
  handleData(payload: Uint8Array, sender: RemoteParticipant | undefined, now: number): void {
    const [flags = 0] = payload;
    const identity = sender?.identity ?? UNKNOWN;
    let isNewDemand = false;
    if (flags & Flag.selects) {
      isNewDemand = this.#selecting.add(identity, now);
      this.#selectedAt = now;
    } else if (sender) this.#selecting.delete(identity);
    if (flags & Flag.wantsState) isNewDemand = this.#wantingState.add(identity, now) || isNewDemand;
    if (isNewDemand) this.listener.demand();

    // One who may not publish is a viewer, whatever its client sends.
    if (
      !(flags & (Flag.state | Flag.roomWide)) ||
      !sender ||
      sender.permissions?.canPublish === false
    )
      return;
    const bytes = new Uint8Array(payload.subarray(1));
    this.listener.packet({ bytes, from: identity, isRoomWide: !!(flags & Flag.roomWide) });
  }

  sendPacket({ bytes, isRoomWide }: ChannelMessage, now: number): void {
    if (!isRoomWide) return this.#publish(Flag.state, bytes, this.#audienceOfState());
    const audience = audienceOf(this.#selecting.identities(), MAX_DESTINATIONS.roomWide);
    if (this.selects && audience === 'everyone') this.#announcedAt = now;
    this.#publish(Flag.roomWide, bytes, audience);
  }

  /** Makes our requests, if they are new or due. `wanted` are those whose state we need this way. */
  request(wanted: readonly string[], now: number): void {
    const isNew = wanted.some((identity) => !this.#asked.identities.has(identity));
    if (isNew || now - this.#asked.at > REPEAT_MS) {
      this.#asked = { at: now, identities: new Set(wanted) };
      this.#publish(Flag.wantsState, undefined, audienceOf([...wanted], MAX_DESTINATIONS.state));
    }
    // When we stop selecting, one more says so.
    const isDue = this.selects
      ? now - this.#announcedAt > REPEAT_MS
      : this.#announcedAt > -Infinity;
    if (!isDue) return;
    this.#announcedAt = this.selects ? now : -Infinity;
    this.#publish(0, undefined, 'everyone');
  }

  expire(now: number): void {
    this.#selecting.expire(now);
    this.#wantingState.expire(now);
    if (now - this.#selectedAt > REQUEST_HOLDS_MS) this.#selectedAt = -Infinity;
  }

  #audienceOfState(): Audience {
    if (this.replacesCarrier && !this.#selecting.size) return 'everyone';
    const unasked = this.replacesCarrier
      ? [...this.room.remoteParticipants.keys()].filter((each) => !this.#selecting.has(each))
      : [];
    return audienceOf(
      [...new Set([...unasked, ...this.#wantingState.identities()])],
      MAX_DESTINATIONS.state,
    );
  }

  #publish(flags: number, packet: Uint8Array | undefined, to: Audience): void {
    // While only the signalling is being resumed, data still flows.
    const isOpen = ['connected', 'signalReconnecting'].includes(this.room.state);
    if (!to.length || !isOpen || !this.isAllowed || this.#waitingCount >= MAX_WAITING) return;
    const payload = new Uint8Array(1 + (packet?.length ?? 0));
    payload[0] = flags | (this.selects ? Flag.selects : 0);
    if (packet) payload.set(packet, 1);
    const { localParticipant } = this.room;
    const copies =
      to !== 'everyone' && splitDestinations(to, localParticipant.identity, packet?.length ?? 0);
    for (const destinationIdentities of copies || [undefined]) {
      this.#waitingCount++;
      localParticipant
        .publishData(payload, { reliable: false, topic: NAME, destinationIdentities })
        // It fails as a connection ends, and is then lost like any other packet.
        .catch(() => undefined)
        .finally(() => this.#waitingCount--);
    }
  }
}
