import { GameStateError } from '../codec/error.js';
import { PACKET_OVERHEAD_BYTES } from '../common/limits.js';
import type { Ending } from './client.js';
import { ServerRoom, type Member } from './room.js';
import { TokenBucket } from '../common/token-bucket.js';

/** A page keeps to the rate, but TCP may hold up this much of it, and deliver that at once. */
const RELAY_BURST_SECONDS = 2;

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

  /** Its game goes on without the server. */
  close(): void {}

  protected checkRoomFor({ presence: { id, isSocketOnly } }: Member): void {
    const { maxPlayers, relayBitrate } = this.settings;
    if (isSocketOnly && !relayBitrate) {
      const message = 'This browser has no WebRTC, and the server has relaying turned off';
      throw new GameStateError('unsupported-browser', message);
    }
    if (this.members.has(id) || this.members.size < maxPlayers) return;
    const message =
      `The room is full: its limit is ${maxPlayers} players. In a room each player sends to every ` +
      'other, which works up to about eight. For more, use an SFU such as LiveKit';
    throw new GameStateError('room-full', message);
  }

  protected handleJoin(member: Member): void {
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
    return true;
  }

  protected handleData({ presence }: Member): void {
    this.announce(presence);
  }

  protected handleEnd({ presence: { id } }: Member, how: Ending): void {
    const type = how === 'dropped' ? how : 'left';
    for (const { client } of this.members.values()) client.send({ type, id });
    this.#forgetAddresses();
    if (!this.members.size) this.onEmpty();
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
