import { GameStateError } from '../codec/error.js';
import { PACKET_OVERHEAD_BYTES } from '../common/limits.js';
import type { Ending } from './client.js';
import type { RoomEntry } from './finding/room-entry.js';
import type { PlayerTransport } from './metrics.js';
import { ServerRoom, type Member, type RoomSettings } from './room.js';
import { TokenBucket } from '../common/token-bucket.js';

/** A page keeps to the rate, but TCP may hold up this much of it, and deliver that at once. */
const RELAY_BURST_SECONDS = 2;
const MAX_KNOWN_IDS = 1000;

interface Recipient {
  member: Member;
  /** By sender. */
  allowances: WeakMap<Member, TokenBucket>;
}

/** Tells the players of one room about each other, passes their signals on, and relays for those with no path. */
export class MeshRoom extends ServerRoom {
  /** By address. */
  readonly #recipients = new Map<number, Recipient>();
  #lastAddress = 0;
  /** Everyone who has been here, the latest last. One who has lost its socket may be playing on. */
  readonly #known = new Set<string>();
  /** By id, the timers of the places that are kept. */
  readonly #kept = new Map<string, ReturnType<typeof setTimeout>>();

  constructor(
    entry: RoomEntry,
    settings: RoomSettings,
    readonly onEmpty: () => void,
  ) {
    super(entry, settings);
  }

  get playerCount(): number {
    return this.members.size;
  }

  get placeCount(): number {
    return this.members.size + this.#kept.size;
  }

  get transports(): PlayerTransport[] {
    return Array.from(this.members, () => 'peer-to-peer');
  }

  /** Where a stranger would be sent into a place, or the room could not be found again. */
  protected get keepsPlaces(): boolean {
    return this.entry.isListed || this.entry.spec.isNameRandom;
  }

  knows(id: string): boolean {
    return this.#known.has(id);
  }

  override hasPlaceOf(id: string): boolean {
    return this.members.has(id) || this.#kept.has(id);
  }

  hasDismissed(): boolean {
    return false;
  }

  override add(member: Member): void {
    try {
      super.add(member);
    } finally {
      // The one for whom it was made did not get in.
      if (!this.placeCount) this.onEmpty();
    }
  }

  /** Its game goes on without the server. */
  close(): void {}

  protected checkRoomFor({ presence: { id, isSocketOnly } }: Member): void {
    const { maxPlayers } = this.entry;
    if (isSocketOnly && !this.settings.relayBitrate) {
      const message = 'This browser has no WebRTC, and the server has relaying turned off';
      throw new GameStateError('unsupported-browser', message);
    }
    if (this.hasPlaceOf(id) || this.placeCount < maxPlayers) return;
    const message =
      `The room is full: its limit is ${maxPlayers} players. In a room each player sends to every ` +
      'other, which works up to about eight. For more, use an SFU such as LiveKit';
    throw new GameStateError('room-full', message);
  }

  protected handleJoin(member: Member): void {
    const { id } = member.presence;
    clearTimeout(this.#kept.get(id));
    this.#kept.delete(id);
    this.#known.delete(id);
    if (this.#known.add(id).size > MAX_KNOWN_IDS)
      this.#known.delete(this.#known.keys().next().value!);
    this.#forgetAddresses();
    if (member.takesPackets && this.settings.relayBitrate) this.#giveAddress(member);
    const others = [...this.members.values()].filter((other) => other !== member);
    for (const { client } of others) client.send({ type: 'joined', player: member.presence });
    this.welcome(
      member,
      others.map(({ presence }) => presence),
    );
  }

  /** The sender is named by us, and the recipient is looked for in this room alone. */
  protected handleSignal({ presence }: Member, to: string, signal: string): void {
    this.members.get(to)?.client.send({ type: 'signal', from: presence.id, signal });
  }

  protected handleFrame(from: Member, to: number, frame: Uint8Array): boolean {
    const recipient = this.#recipients.get(to);
    if (!recipient || recipient.member === from) return false;
    let allowance = recipient.allowances.get(from);
    if (!allowance) {
      const perSecond = this.settings.relayBitrate! / 8;
      allowance = new TokenBucket({ perSecond, burst: RELAY_BURST_SECONDS * perSecond });
      recipient.allowances.set(from, allowance);
    }
    if (!allowance.take(frame.length + PACKET_OVERHEAD_BYTES, performance.now())) return false;
    recipient.member.client.sendFrame(from.presence.address!, frame);
    const { metrics } = this.settings;
    if (metrics) metrics.bytes.received += frame.length;
    if (metrics) metrics.bytes.sent += frame.length;
    return true;
  }

  protected handleData({ presence }: Member): void {
    this.announce(presence);
  }

  protected handleEnd({ presence: { id } }: Member, how: Ending): void {
    const type = how === 'dropped' ? how : 'left';
    for (const { client } of this.members.values()) client.send({ type, id });
    this.#forgetAddresses();
    if (how !== 'left' && this.keepsPlaces) {
      const free = (): void => {
        this.#kept.delete(id);
        this.#notePlaces();
      };
      this.#kept.set(id, setTimeout(free, this.settings.limits.keptPlaceMs).unref());
    }
    this.#notePlaces();
  }

  #notePlaces(): void {
    if (this.placeCount) this.entry.noteChange();
    else this.onEmpty();
  }

  /** Not one that was just given up, for which frames may still be on their way. */
  #giveAddress(member: Member): void {
    do this.#lastAddress = (this.#lastAddress + 1) & 0xffff;
    while (this.#recipients.has(this.#lastAddress));
    member.presence.address = this.#lastAddress;
    this.#recipients.set(this.#lastAddress, { member, allowances: new WeakMap() });
  }

  #forgetAddresses(): void {
    for (const [address, { member }] of this.#recipients)
      if (this.members.get(member.presence.id) !== member) this.#recipients.delete(address);
  }
}
